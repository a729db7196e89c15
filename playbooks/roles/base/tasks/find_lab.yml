---
# Sets cbc_lab_program.
- name: Find cbc-lab on the control machine
  when: cbc_lab_program is not defined
  run_once: true
  delegate_to: localhost
  vars:
    ansible_connection: local
    ansible_become: false
    cbc_root: "{{ role_path | realpath | dirname | dirname | dirname }}"
    cbc_is_checkout: "{{ (cbc_root ~ '/reproduce') is file }}"
  block:
    - name: Build it, which takes some minutes the first time
      ansible.builtin.command:
        argv: ["{{ cbc_root }}/reproduce", --help]
      when: not cbc_lab and cbc_is_checkout
      changed_when: false

    - name: Remember where it is
      ansible.builtin.set_fact:
        cbc_lab_program: >-
          {{ cbc_lab or cbc_root ~ ('/build' if cbc_is_checkout else '/../..') ~ '/bin/cbc-lab' }}
