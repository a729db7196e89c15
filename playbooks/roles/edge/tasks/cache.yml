---
- name: Run the edge
  vars:
    cbc_origin_address: "{{ hostvars[cbc_origin_host].cbc_host.address }}"
    cbc_local: "^(127[.]|localhost(:|$)|/|.?::1|$)"
    cbc_upstream_host: "{{ cbc_origin_address if cbc_database_host is match(cbc_local) else cbc_database_host }}"
    cbc_needs_certificate: "{{ 'tls-cert' not in cbc_edge_settings and cbc_edge_listen is not match(cbc_local) }}"
    cbc_certificate:
      tls-cert: "{{ cbc_cache_secrets }}/edge.crt"
      tls-key: "{{ cbc_cache_secrets }}/edge.key"
    cbc_usual_settings:
      listen: ["{{ cbc_edge_listen }}"]
      upstream: "{{ cbc_upstream_host }}:{{ cbc_database_port }}"
      origin: "{{ cbc_origin_address }}:{{ cbc_origin_port }}"
      secret-file: "{{ cbc_cache_secrets }}/link.secret"
      http: "{{ cbc_edge_http }}"
    cbc_memcached_settings: {mode: on-demand, memcached: "127.0.0.1:11211"}
    cbc_cache_settings: >-
      {{ cbc_usual_settings | combine(cbc_certificate if cbc_needs_certificate else {},
                                      cbc_memcached_settings if cbc_memcached | default(false) | bool else {},
                                      cbc_edge_settings) }}
  block:
    - name: Check that the database can be reached from here
      ansible.builtin.wait_for:
        host: "{{ cbc_upstream_host }}"
        port: "{{ cbc_database_port }}"
        timeout: 5
        msg: >-
          {{ inventory_hostname }} cannot reach the database at {{ cbc_usual_settings.upstream }}.
          Check its listen_addresses and the firewall, or set cbc_database_host.
      when: "'upstream' not in cbc_edge_settings"

    - name: Generate a certificate
      when: cbc_needs_certificate
      block:
        - name: Sign it
          ansible.builtin.command:
            cmd: >-
              openssl req -x509 -days 3650 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc
              -subj '/CN=GlobeCBC edge' -addext {{ ('subjectAltName=' ~ cbc_names) | quote }}
              -keyout {{ cbc_certificate['tls-key'] }} -out {{ cbc_certificate['tls-cert'] }}
            creates: "{{ cbc_certificate['tls-cert'] }}"
          vars:
            cbc_names: IP:{{ cbc_host.address }},DNS:{{ inventory_hostname }}

        - name: Let the edge alone read its key
          ansible.builtin.file:
            path: "{{ cbc_certificate['tls-key'] }}"
            group: globecbc
            mode: "0640"

    - name: Configure and start it
      ansible.builtin.import_role:
        name: base
        tasks_from: run_cache.yml
      vars:
        cbc_service: edge
        cbc_trial: cbc-proxy edge --check

    - name: Wait until it caches
      ansible.builtin.uri:
        url: http://{{ cbc_cache_settings.http }}/health
        use_proxy: false
      when: cbc_cache_settings.http != 'off' and 'mode' not in cbc_cache_settings
      register: cbc_health
      until: cbc_health.json.caching | default(false)
      retries: 15
      delay: 1
      ignore_errors: true

    - name: Explain why it does not
      ansible.builtin.include_role:
        name: base
        tasks_from: explain.yml
      when: cbc_health is failed
      vars:
        cbc_unit: globecbc-edge.service
        cbc_complaint: does not cache. Check that it can reach {{ cbc_cache_settings.origin }}
