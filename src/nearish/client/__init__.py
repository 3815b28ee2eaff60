"""One private search, the stored plans and the report memory."""
