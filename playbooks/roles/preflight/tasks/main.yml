---
- name: Ask what the host is
  ansible.builtin.raw: /bin/sh -c {{ lookup('ansible.builtin.file', 'describe.sh') | quote }}
  register: cbc_description
  changed_when: false
  failed_when: false
  ignore_unreachable: true
  # Otherwise the play would end here, before the next task has said why.
  any_errors_fatal: false
  check_mode: false
  vars:
    ansible_become: false

- name: Check the host and its variables
  ansible.builtin.fail:
    msg: "{{ (cbc_faults | selectattr('holds') | first).text }}"
  when: cbc_faults | selectattr('holds') | list | length > 0

- name: Try to be root
  ansible.builtin.ping:
  become: true
  register: cbc_as_root
  ignore_errors: true

- name: Check that it worked
  ansible.builtin.fail:
    msg: >-
      Ansible cannot be root on {{ inventory_hostname }}
      ({{ cbc_as_root.module_stderr | default(cbc_as_root.msg, true) | trim }}).
      Set ansible_user=root, or let the login user run sudo, with no password or with ansible_become_password.
  when: cbc_as_root is failed

- name: Describe the host
  ansible.builtin.set_fact:
    cbc_login_user: "{{ cbc_facts.user }}"
    cbc_host: {name: "{{ inventory_hostname }}", address: "{{ cbc_own_address }}", backend: "{{ cbc_wan_backend }}"}

- name: Check that no machine is listed twice
  ansible.builtin.fail:
    msg: >-
      {{ cbc_twins | join(' and ') }} have the same address, {{ cbc_host.address }}.
      List a machine under one name in all its groups, or set cbc_address for each.
  when: cbc_twins | length > 1
  vars:
    cbc_twins: >-
      {{ ansible_play_hosts | map('extract', hostvars, 'cbc_host') | selectattr('address', '==', cbc_host.address)
         | map(attribute='name') | list }}

- name: Describe the testbed
  ansible.builtin.set_fact:
    cbc_hosts: >-
      {{ {'origin': hostvars[cbc_origin_host].cbc_host,
          'edges': groups.edges | map('extract', hostvars, 'cbc_host') | list,
          'browsers': groups.browsers | map('extract', hostvars, 'cbc_host') | list,
          'first_port': cbc_wan_first_port | int} }}
  when: not cbc_is_cache_only
  run_once: true
