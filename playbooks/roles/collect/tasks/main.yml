---
- name: Choose the folder
  ansible.builtin.set_fact:
    cbc_collect_root: >-
      {{ (cbc_collect_to or 'results/collected-' ~ now(fmt='%Y%m%d-%H%M%S')) | expanduser | realpath }}
  run_once: true

- name: Keep an earlier collection
  ansible.builtin.fail:
    msg: "{{ cbc_collect_root }} has files of {{ inventory_hostname }} already. Give cbc_collect_to a new folder."
  when: (cbc_collect_root ~ '/' ~ inventory_hostname) is exists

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

- name: Unpack them  # noqa: command-instead-of-module (unarchive would send the file to itself)
  ansible.builtin.shell:
    cmd: tar --extract --no-same-owner --file collected.tar.gz && rm collected.tar.gz
    chdir: "{{ cbc_collect_root }}/{{ inventory_hostname }}"
  changed_when: true
  delegate_to: localhost
  vars:
    ansible_connection: local
    ansible_become: false
