"""Runs the migrations on the connection that `open_store` passes, in its transaction and under its lock."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()
