---
# For cbc-lab: measures the links of cbc_plan_file, and writes the figures in cbc_exchange.
- name: Calibrate the links
  hosts: origin:edges:browsers
  gather_facts: false
  become: true
  any_errors_fatal: true
  roles:
    - base
    - plan
    - wan
  post_tasks:
    - name: Measure, on all hosts at once
      ansible.builtin.command: cbc-lab host calibrate
      register: cbc_calibration
      changed_when: false

    - name: Tell cbc-lab
      ansible.builtin.copy:
        content: "{{ cbc_calibration.stdout | from_json | to_json }}"
        dest: "{{ cbc_exchange }}/calibration.json"
        mode: "0600"
      when: inventory_hostname == cbc_data_host
      delegate_to: localhost
      vars:
        ansible_connection: local
        ansible_become: false
