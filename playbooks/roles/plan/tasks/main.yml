---
# The plan says what runs where. cbc-lab makes it from the same experiments and architectures as for one machine.
- name: Plan a standing testbed
  ansible.builtin.command:
    argv: >-
      {{ [cbc_lab_program, 'host', 'plan', '--hosts=/dev/stdin', '--experiment=' ~ cbc_experiment,
          '--architecture=' ~ cbc_architecture, '--scale=' ~ cbc_scale] + cbc_set_arguments }}
    stdin: "{{ cbc_hosts | to_json }}"
    chdir: "{{ cbc_working_folder }}"
  when: cbc_plan_file is not defined
  register: cbc_planned
  changed_when: false
  run_once: true
  delegate_to: localhost
  vars:
    ansible_connection: local
    ansible_become: false

- name: Read the plan
  ansible.builtin.set_fact:
    cbc_plan: >-
      {{ (lookup('ansible.builtin.file', cbc_plan_file) if cbc_plan_file is defined else cbc_planned.stdout)
         | from_json }}
  run_once: true

- name: Leave out a host that has no node
  ansible.builtin.meta: end_host
  when: not cbc_is_cache_only and inventory_hostname not in cbc_plan.roles.hosts

- name: Offer the plan
  ansible.builtin.copy:
    content: "{{ cbc_plan | to_json(sort_keys=true) }}"
    dest: "{{ cbc_lab_config }}/plan.json"
    group: globecbc-lab
    mode: "0640"

- name: See whether it runs already
  ansible.builtin.command:
    argv: [cbc-lab, host, status, "{{ inventory_hostname }}"]
  when: cbc_plan.token == ''
  register: cbc_status
  changed_when: false

# On all hosts or on none, as a standby cannot follow a primary that has started afresh.
- name: Stop the last plan, and adopt this one
  ansible.builtin.command:
    argv: [cbc-lab, host, adopt, "{{ inventory_hostname }}"]
  when: cbc_plan.token != '' or 'stale' in cbc_states
  changed_when: true
  vars:
    cbc_states: >-
      {{ ansible_play_hosts | select('in', cbc_plan.roles.hosts)
         | map('extract', hostvars, ['cbc_status', 'stdout']) | list }}
