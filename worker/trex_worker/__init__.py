"""The Celery worker, and the child processes that open scans: all the service's code that computes."""
