"""Raw text parsed, corrected and validated into typed records and findings."""
