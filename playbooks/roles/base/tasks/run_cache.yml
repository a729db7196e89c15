---
# Writes cbc_cache_settings for cbc_service, which is edge or origin, and runs its unit on them.
- name: Look for a configuration that is not ours
  ansible.builtin.command:
    argv: [grep, -FLs, "{{ cbc_signature }}", "{{ cbc_cache_config }}/{{ cbc_service }}.toml"]
  register: cbc_foreign
  changed_when: false
  failed_when: false

- name: Keep it
  ansible.builtin.fail:
    msg: >-
      {{ cbc_foreign.stdout }} was not written by these playbooks.
      Move it away, and give its settings in the inventory.
  when: cbc_foreign.stdout | length > 0

- name: Replace the configuration if the new one works
  vars:
    cbc_file: "{{ cbc_cache_config }}/{{ cbc_service }}.toml"
  block:
    - name: Write a draft
      ansible.builtin.template:
        src: proxy.toml.j2
        dest: "{{ cbc_file }}.new"
        group: globecbc
        mode: "0640"
      no_log: true
      changed_when: false

    - name: Try it with what the service can read
      ansible.builtin.command: >-
        systemd-run --quiet --wait --pipe --collect --property User=globecbc --property ProtectHome=yes
        --property PrivateTmp=yes {{ cbc_trial }} --config {{ cbc_file }}.new
      register: cbc_tried
      changed_when: false
      failed_when: false

    - name: Say what is wrong with it
      ansible.builtin.fail:
        msg: "{{ cbc_trial }} says:\n{{ cbc_tried.stdout }}{{ cbc_tried.stderr }}"
      when: cbc_tried.rc != 0

    - name: Put it in place
      ansible.builtin.copy:
        remote_src: true
        src: "{{ cbc_file }}.new"
        dest: "{{ cbc_file }}"
        group: globecbc
        mode: "0640"
      no_log: true
      register: cbc_configured

    - name: Run the service, now and at each boot
      ansible.builtin.systemd:
        name: globecbc-{{ cbc_service }}.service
        enabled: true
        state: "{{ 'restarted' if cbc_configured.changed else 'started' }}"
      throttle: 1
  always:
    - name: Remove the draft
      ansible.builtin.file:
        path: "{{ cbc_file }}.new"
        state: absent
      changed_when: false
