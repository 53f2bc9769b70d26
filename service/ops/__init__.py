"""What operating the service needs: logs, metrics, caches and starting it as a child."""
