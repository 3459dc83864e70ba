"""How good a result is: trials and blind scores at the wells, the findings, and the summary."""
