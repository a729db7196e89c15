---
- name: Load the data
  ansible.builtin.command:
    argv: [setpriv, --reuid=globecbc-lab, --regid=globecbc-lab, --init-groups, cbc-lab, host, load]
    chdir: /
  environment:
    TMPDIR: "{{ cbc_lab_state }}/tmp"
  register: cbc_loaded
  changed_when: cbc_loaded.stdout == 'loaded'

- name: Start PostgreSQL on a copy of it, and the invalidator if the architecture has one
  ansible.builtin.import_role:
    name: base
    tasks_from: start.yml
  vars:
    cbc_units: "{{ cbc_part.origin }}"
