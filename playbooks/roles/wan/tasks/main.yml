---
# Each node gets a network namespace, and each link to another host a tunnel. netem, or our delay line where
# the kernel has none, shapes only the links, so the host's own devices and SSH are never touched.
- name: Start the nodes and their links
  ansible.builtin.import_role:
    name: base
    tasks_from: start.yml
  vars:
    cbc_units: [globecbc-links.service]
