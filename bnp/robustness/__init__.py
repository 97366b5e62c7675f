"""How a schedule fares on days that do not go to plan. docs/stress.md describes the method."""
