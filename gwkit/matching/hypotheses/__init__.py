"""How two shapes may relate. Every start, plan and candidate assumes one hypothesis."""
