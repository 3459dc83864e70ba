"""QC of a result: trials and blind scores at the wells, the findings, and the summary."""
