---
# Gives each host the origin's file cbc_secret_file, for cbc_secret_group to read. The origin keeps the only
# original, so the control machine stores none.
- name: Share a secret
  no_log: true
  block:
    - name: Generate the secret
      ansible.builtin.copy:
        content: "{{ lookup('ansible.builtin.password', '/dev/null chars=ascii_letters,digits length=48') }}"
        dest: "{{ cbc_secret_file }}"
        force: false
        group: "{{ cbc_secret_group }}"
        mode: "0640"
      when: inventory_hostname == cbc_origin_host

    - name: Read the secret
      ansible.builtin.slurp:
        src: "{{ cbc_secret_file }}"
      delegate_to: "{{ cbc_origin_host }}"
      run_once: true
      register: cbc_secret

    - name: Hand the secret on
      ansible.builtin.copy:
        content: "{{ cbc_secret.content | b64decode }}"
        dest: "{{ cbc_secret_file }}"
        group: "{{ cbc_secret_group }}"
        mode: "0640"
      when: inventory_hostname != cbc_origin_host

    - name: Keep its digest, by which a new one is noticed
      ansible.builtin.set_fact:
        cbc_secret_digest: "{{ cbc_secret.content | hash('sha256') }}"
