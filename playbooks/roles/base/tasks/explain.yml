---
# Fails with cbc_complaint and the last words of cbc_unit.
- name: Read the unit's journal
  ansible.builtin.command:
    argv: [journalctl, --unit, "{{ cbc_unit }}", --lines=15, --since=-5min, --output=cat, --no-pager]
  register: cbc_journal
  changed_when: false

- name: Stop
  ansible.builtin.fail:
    msg: "{{ cbc_unit }} {{ cbc_complaint }}:\n{{ cbc_journal.stdout }}"
