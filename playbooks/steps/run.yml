---
# For cbc-lab: makes the run of cbc_plan_file, and fetches its files into cbc_collect_to.
- name: Start the testbed
  hosts: origin:edges:browsers
  gather_facts: false
  become: true
  any_errors_fatal: true
  roles:
    - base
    - plan
    - hardware
    - wan
    - memcached
    - origin
    - edge
    - browsers

# From here on, the loss of one host does not stop the others.
- name: Make the run
  hosts: origin:edges:browsers
  gather_facts: false
  become: true
  roles:
    - base
  tasks:
    - name: Measure and collect
      when: inventory_hostname in cbc_plan.roles.hosts
      block:
        - name: Run the browsers, on all hosts at once
          ansible.builtin.import_role:
            name: browsers
            tasks_from: measure.yml
      always:
        - name: Collect
          ansible.builtin.import_role:
            name: collect
