---
- name: Check that the inventory is one file or folder
  ansible.builtin.fail:
    msg: >-
      cbc-lab takes one inventory.
      Put {{ ansible_inventory_sources | join(' and ') }} in one folder, and name that.
  when: ansible_inventory_sources | length != 1

- name: Find cbc-lab
  ansible.builtin.import_role:
    name: base
    tasks_from: find_lab.yml

- name: Provision the hosts and run the experiments, which shows no progress until the end
  ansible.builtin.command:
    argv: >-
      {{ [cbc_lab_program, 'run', '--inventory=' ~ ansible_inventory_sources[0], '--scale=' ~ cbc_scale,
          '--backend=' ~ cbc_wan_backend]
         + (['--out=' ~ cbc_results] if cbc_results else []) + cbc_set_arguments
         + ([cbc_experiments] if cbc_experiments is string else cbc_experiments) }}
    chdir: "{{ cbc_working_folder }}"
  register: cbc_ran
  changed_when: true
  vars:
    ansible_connection: local
    ansible_become: false

- name: Show what it said
  ansible.builtin.debug:
    msg: "{{ cbc_ran.stdout_lines + cbc_ran.stderr_lines }}"
