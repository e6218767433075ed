"""What the steps of judging write to: the ledger of rows, findings and decisions."""
