---
# Removing it by hand has stopped the services.
- name: Look for the package
  ansible.builtin.stat:
    path: /usr/bin/cbc-lab
    get_checksum: false
    get_mime: false
  register: cbc_program

- name: Stop the testbed
  ansible.builtin.command:
    cmd: cbc-lab host stop
    removes: "{{ cbc_lab_state }}"
  when: cbc_program.stat.exists

- name: Find the files that carry our signature
  ansible.builtin.shell: >-
    grep -Fls {{ cbc_signature | quote }} {{ cbc_cache_config }}/edge.toml {{ cbc_cache_config }}/origin.toml
    /etc/systemd/system/globecbc-*.slice || true
  changed_when: false
  register: cbc_signed

- name: Stop the cache
  ansible.builtin.systemd:
    name: globecbc-{{ item | basename | splitext | first }}.service
    state: stopped
    enabled: false
  loop: "{{ cbc_signed.stdout_lines | select('search', 'toml$') }}"
  when: cbc_program.stat.exists

- name: Remove the data, the secrets and those files
  ansible.builtin.file:
    path: "{{ item }}"
    state: absent
  loop: "{{ [cbc_lab_state, cbc_lab_config, cbc_cache_secrets] + cbc_signed.stdout_lines }}"

- name: Remove the packages that came with us
  ansible.builtin.command:
    argv: [bash, -c, "{{ lookup('ansible.builtin.file', 'uninstall.sh') }}", uninstall, "{{ cbc_setup }}"]
    removes: "{{ cbc_setup }}"

- name: Remove their record
  ansible.builtin.file:
    path: "{{ cbc_setup }}"
    state: absent

# A counters file, a trace or a configuration of the user's own keeps its folder.
- name: Remove the cache's folders if they are empty
  ansible.builtin.command:
    cmd: find {{ cbc_cache_config }} /var/log/globecbc /var/cache/globecbc -maxdepth 0 -empty -print -delete
  register: cbc_emptied
  changed_when: cbc_emptied.stdout | length > 0
  failed_when: false
