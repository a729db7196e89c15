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

- name: Drop the data of another build or password
  when: cbc_secret_is_new or 'changed package' in cbc_installed.stdout
  block:
    - name: Stop what uses it
      ansible.builtin.command: cbc-lab host stop
      changed_when: true

    - name: Remove the data
      ansible.builtin.file:
        path: "{{ cbc_lab_state }}/data"
        state: absent

- name: Make the folders of the clusters
  ansible.builtin.file:
    path: "{{ cbc_lab_state }}/{{ item }}"
    state: directory
    owner: globecbc-lab
    group: globecbc-lab
    mode: "0700"
  loop: [data, tmp]
