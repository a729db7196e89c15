---
# For cbc-lab: installs everything, stops what stands, and writes what each host can do in cbc_exchange.
- name: Check the inventory and its hosts
  ansible.builtin.import_playbook: check.yml

- name: Provision the hosts
  hosts: origin:edges:browsers
  gather_facts: false
  become: true
  any_errors_fatal: true
  roles:
    - base
    - common
  post_tasks:
    - name: Stop what runs
      ansible.builtin.command: cbc-lab host stop
      changed_when: true

    - name: Try the links and the limits
      ansible.builtin.command:
        argv: [cbc-lab, host, survey, "{{ cbc_wan_backend }}"]
      register: cbc_survey
      changed_when: false

    - name: Tell cbc-lab
      ansible.builtin.copy:
        content: "{{ cbc_survey.stdout | from_json | to_json }}"
        dest: "{{ cbc_exchange }}/{{ inventory_hostname }}.json"
        mode: "0600"
      delegate_to: localhost
      vars:
        ansible_connection: local
        ansible_become: false
