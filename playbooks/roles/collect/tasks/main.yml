---
- name: Choose the folder
  ansible.builtin.set_fact:
    cbc_collect_root: >-
      {{ (cbc_collect_to or 'results/collected-' ~ now(fmt='%Y%m%d-%H%M%S')) | expanduser | realpath }}
  run_once: true

- name: Pack the files
  ansible.builtin.command:
    argv: [bash, -s, "{{ cbc_outbox }}", "{{ cbc_lab_state }}"]
    stdin: "{{ lookup('ansible.builtin.file', 'pack.sh') }}"
  changed_when: false

- name: Fetch them
  ansible.builtin.fetch:
    src: "{{ cbc_outbox }}/collected.tar.gz"
    dest: "{{ cbc_collect_root }}/{{ inventory_hostname }}/"
    flat: true
  vars:
    ansible_become: false

- name: Unpack them
  ansible.builtin.shell:
    cmd: >-
      gzip --decompress --force collected.tar.gz &&
      tar --extract --no-same-owner --keep-old-files --file collected.tar && rm collected.tar
    chdir: "{{ cbc_collect_root }}/{{ inventory_hostname }}"
  changed_when: true
  delegate_to: localhost
  vars:
    ansible_become: false
