apiVersion: 1
providers:
  - name: oblik
    type: file
    options:
      path: /var/lib/grafana/dashboards
