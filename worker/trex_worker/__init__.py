"""The Celery worker: claim a job, run it in a child process, publish the result."""
