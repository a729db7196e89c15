---
# Starts cbc_units in order. A failure shows what the unit wrote.
- name: Start the units
  ansible.builtin.systemd:
    name: "{{ item }}"
    state: started
  loop: "{{ cbc_units }}"
  when: not (cbc_started | default({})).failed | default(false)
  register: cbc_started
  ignore_errors: true

- name: Explain a failure
  ansible.builtin.include_tasks: explain.yml
  when: cbc_started is failed
  vars:
    cbc_unit: "{{ (cbc_started.results | select('failed') | first).item }}"
    cbc_complaint: did not start
