---
# A standby must start from the very files of its primary. They go by way of the control machine, as the
# hosts have no logins on each other and the links are slow. A host keeps them for later runs.
- name: Identify each host's copy
  ansible.builtin.stat:
    path: "{{ cbc_data_folder }}/global/pg_control"
    get_mime: false
    get_attributes: false
  register: cbc_control

- name: Compare it with the origin's
  ansible.builtin.set_fact:
    cbc_lacks_data: >-
      {{ cbc_part.has_standby and
         cbc_control.stat.checksum | default('') != hostvars[cbc_data_host].cbc_control.stat.checksum }}

- name: Copy the data
  when: cbc_plan.roles.hosts | map('extract', hostvars, 'cbc_lacks_data') is any
  vars:
    cbc_archive: "{{ cbc_outbox }}/data.tar.gz"
  block:
    - name: Make a temporary folder
      ansible.builtin.tempfile:
        state: directory
      register: cbc_relay
      run_once: true
      delegate_to: localhost
      vars:
        ansible_connection: local
        ansible_become: false

    - name: Pack the origin's data
      ansible.builtin.command:
        argv: [bash, -s, pack, "{{ cbc_archive }}", "{{ cbc_data_folder }}"]
        stdin: "{{ lookup('ansible.builtin.file', 'data.sh') }}"
      when: inventory_hostname == cbc_data_host
      changed_when: true

    - name: Fetch it
      ansible.builtin.fetch:
        src: "{{ cbc_archive }}"
        dest: "{{ cbc_relay.path }}/"
        flat: true
      when: inventory_hostname == cbc_data_host
      vars:
        ansible_become: false

    - name: Send it
      ansible.builtin.copy:
        src: "{{ cbc_relay.path }}/data.tar.gz"
        dest: "{{ cbc_archive }}"
        mode: "0600"
      when: cbc_lacks_data

    - name: Unpack it
      ansible.builtin.command:
        argv: [bash, -s, unpack, "{{ cbc_archive }}", "{{ cbc_data_folder }}"]
        stdin: "{{ lookup('ansible.builtin.file', 'data.sh') }}"
      when: cbc_lacks_data
      changed_when: true
  always:
    - name: Remove the archives
      ansible.builtin.file:
        path: "{{ cbc_archive }}"
        state: absent

    - name: Remove the temporary folder
      ansible.builtin.file:
        path: "{{ cbc_relay.path }}"
        state: absent
      run_once: true
      delegate_to: localhost
      vars:
        ansible_connection: local
        ansible_become: false
