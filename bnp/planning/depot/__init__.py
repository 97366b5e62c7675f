"""DEPOPT: a depot's grid connection, chargers, batteries and charging times."""
