"""The comparison page: one offline file as the report, or served live as the dashboard."""
