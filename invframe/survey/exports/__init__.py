"""What is made of finished volumes: maps, logs at the wells, and a dataset."""
