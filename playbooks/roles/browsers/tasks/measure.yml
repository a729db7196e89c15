---
# Every host takes part: they meet, start their browsers on the origin's word, and sample their own nodes.
- name: Run the browsers
  ansible.builtin.command: cbc-lab host measure
  changed_when: true
