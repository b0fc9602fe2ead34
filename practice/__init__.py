"""Work on recorded takes: rehearsal plans, reports, groove, transcription, loudness."""
