---
- name: Make the testbed's folders
  ansible.builtin.file:
    path: "{{ item }}"
    state: directory
    mode: "0755"
  loop: ["{{ cbc_lab_config }}", "{{ cbc_lab_state }}"]

- name: Share the link's secret
  ansible.builtin.import_role:
    name: base
    tasks_from: share_secret.yml
  vars:
    cbc_secret_file: "{{ cbc_lab_config }}/secret"
    cbc_secret_group: globecbc-lab

- name: Share the databases' password
  ansible.builtin.import_role:
    name: base
    tasks_from: share_secret.yml
  vars:
    cbc_secret_file: "{{ cbc_lab_config }}/password"
    cbc_secret_group: globecbc-lab

- name: See whether the data is of this build and password
  ansible.builtin.copy:
    content: "{{ cbc_stamp }}"
    dest: "{{ cbc_lab_state }}/stamp"
    mode: "0600"
  check_mode: true
  register: cbc_stamped

- name: Drop it if it is not  # noqa: no-handler (the data is loaded again before a handler would run)
  when: cbc_stamped.changed
  block:
    - name: Stop what uses it
      ansible.builtin.command: cbc-lab host stop
      changed_when: true

    - name: Remove the data
      ansible.builtin.file:
        path: "{{ cbc_lab_state }}/data"
        state: absent

    - name: Stamp what will be loaded
      ansible.builtin.copy:
        content: "{{ cbc_stamp }}"
        dest: "{{ cbc_lab_state }}/stamp"
        mode: "0600"

- name: Make the folders of the clusters
  ansible.builtin.file:
    path: "{{ cbc_lab_state }}/{{ item }}"
    state: directory
    owner: globecbc-lab
    group: globecbc-lab
    mode: "0700"
  loop: [data, tmp]
