"""Install it beside TRex, from a clone, with `uv pip install --no-deps examples/plugin`."""
