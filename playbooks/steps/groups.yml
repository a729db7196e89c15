---
- name: Check the inventory
  hosts: localhost
  gather_facts: false
  any_errors_fatal: true
  tasks:
    - name: Check the groups
      ansible.builtin.import_role:
        name: preflight
        tasks_from: groups.yml
