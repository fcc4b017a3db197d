BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE events (
	job_id TEXT NOT NULL, 
	number BIGINT NOT NULL, 
	kind TEXT NOT NULL, 
	data TEXT NOT NULL, 
	PRIMARY KEY (job_id, number), 
	FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "events" VALUES('62ddd4025e0089fc',1,'state','{"state": "queued", "error": null}');
INSERT INTO "events" VALUES('62ddd4025e0089fc',2,'state','{"state": "running", "error": null}');
INSERT INTO "events" VALUES('62ddd4025e0089fc',3,'progress','{"sweep": 1, "fraction": 0.3333333333333333, "seconds": 32.23252730200011, "stage": "solve", "residual": 0.5014908611877108, "snr_db": 6.480053953220243, "holdout_db": null, "seconds_left": null}');
INSERT INTO "events" VALUES('62ddd4025e0089fc',4,'progress','{"sweep": 2, "fraction": 0.6666666666666666, "seconds": 32.261549371, "stage": "solve", "residual": 0.16598653234422922, "snr_db": 7.551045816188977, "holdout_db": null, "seconds_left": 0.029075828999793888}');
INSERT INTO "events" VALUES('62ddd4025e0089fc',5,'progress','{"sweep": 3, "fraction": 1.0, "seconds": 32.261984355000095, "stage": "solve", "residual": 0.12256367592236946, "snr_db": 8.008795010799652, "holdout_db": null, "seconds_left": 0.0}');
INSERT INTO "events" VALUES('62ddd4025e0089fc',6,'state','{"state": "succeeded", "error": null}');
INSERT INTO "events" VALUES('35fe02732ab36061',1,'state','{"state": "queued", "error": null}');
CREATE TABLE installation (
	id TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "installation" VALUES('155df9e9b00d5076');
CREATE TABLE job_details (
	job_id TEXT NOT NULL, 
	spec JSON NOT NULL, 
	"plan" JSON NOT NULL, 
	estimate JSON NOT NULL, 
	findings JSON NOT NULL, 
	result JSON, 
	PRIMARY KEY (job_id), 
	FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "job_details" VALUES('62ddd4025e0089fc','{"input": {"kind": "line_integrals"}, "geometry": {"beam": "fan", "angles_deg": {"start": 0, "step": 45.0}, "pixel_mm": 0.2, "center_px": 8.0, "source_origin_mm": 4.8, "source_detector_mm": 9.6}, "volume": {"shape": [16, 16], "voxel_mm": 0.1}, "method": {"name": "sart", "sweeps": 3}}','{"input": {"kind": "line_integrals", "axes": ["view", "column"]}, "preprocess": {"fill_bad_pixels": true, "remove_rings": false, "bin": 1}, "geometry": {"beam": "fan", "angles_deg": {"start": 0.0, "step": 45.0}, "pixel_mm": 0.2, "source_origin_mm": 4.8, "source_detector_mm": 9.6, "center_px": 8.0}, "volume": {"shape": [16, 16], "voxel_mm": 0.1}, "views": {"start": 0, "step": 1}, "method": {"name": "sart", "sweeps": 3, "nonnegative": true, "alpha": 1.0, "order": "golden", "views_per_subset": 1}}','{"memory_bytes": 209723856, "result_bytes": 1024, "seconds": 1.0000216241013802}','[{"level": "warning", "code": "truncated", "message": "The projections do not fall to air at the detector''s sides: the object is wider than the detector, or the air level is off. Shapes will be right, but values may be shifted, most near the rim.", "field": null}, {"level": "info", "code": "extended", "message": "The object may be wider than the volume, so it is solved on 28 \u00d7 28 voxels and then cropped.", "field": "volume.extend"}]','{"shape": [16, 16], "voxel_mm": 0.1, "bytes": 1152, "seconds": 32.26398388000007, "snr_db": 8.008795010799652, "device": "cpu", "spec": {"input": {"kind": "line_integrals", "axes": ["view", "column"]}, "preprocess": {"fill_bad_pixels": true, "remove_rings": false, "bin": 1}, "geometry": {"beam": "fan", "angles_deg": {"start": 0.0, "step": 45.0}, "pixel_mm": 0.2, "source_origin_mm": 4.8, "source_detector_mm": 9.6, "center_px": 8.0}, "volume": {"shape": [16, 16], "voxel_mm": 0.1, "extend": true}, "views": {"start": 0, "step": 1}, "method": {"name": "sart", "sweeps": 3, "nonnegative": true, "alpha": 1.0, "order": "golden", "views_per_subset": 1}}, "values": [{"field": "input.axes", "value": ["view", "column"], "source": "default", "detail": ""}, {"field": "input.data", "value": "scan.npy", "source": "file", "detail": "float32 [8, 17]"}, {"field": "input.kind", "value": "line_integrals", "source": "spec", "detail": ""}, {"field": "geometry.angles_deg", "value": {"start": 0.0, "step": 45.0}, "source": "spec", "detail": ""}, {"field": "geometry.beam", "value": "fan", "source": "spec", "detail": ""}, {"field": "geometry.pixel_mm", "value": 0.2, "source": "spec", "detail": ""}, {"field": "geometry.source_origin_mm", "value": 4.8, "source": "spec", "detail": ""}, {"field": "geometry.source_detector_mm", "value": 9.6, "source": "spec", "detail": ""}, {"field": "geometry.center_px", "value": 8.0, "source": "spec", "detail": ""}, {"field": "volume.voxel_mm", "value": 0.1, "source": "spec", "detail": ""}, {"field": "volume.shape", "value": [16, 16], "source": "spec", "detail": ""}], "findings": [{"level": "warning", "code": "truncated", "message": "The projections do not fall to air at the detector''s sides: the object is wider than the detector, or the air level is off. Shapes will be right, but values may be shifted, most near the rim.", "field": null}, {"level": "info", "code": "extended", "message": "The object may be wider than the volume, so it is solved on 28 \u00d7 28 voxels and then cropped.", "field": "volume.extend"}], "min": 0.0, "max": 1.709686517715454, "window": [0.0, 1.6984701883792892], "histogram": {"start": 0.0, "stop": 1.709686517715454, "counts": [55, 4, 6, 2, 4, 7, 3, 3, 1, 1, 2, 1, 0, 0, 1, 0, 0, 0, 0, 1, 0, 1, 0, 1, 1, 0, 0, 2, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 1, 1, 2, 0, 1, 1, 0, 0, 0, 1, 1, 0, 1, 0, 0, 0, 0, 0, 0, 4, 0, 1, 2, 0, 1, 1, 0, 2, 2, 1, 0, 0, 1, 0, 0, 0, 1, 0, 0, 1, 1, 0, 3, 2, 2, 0, 2, 3, 0, 2, 0, 0, 2, 2, 2, 1, 2, 2, 0, 2, 2, 2, 0, 0, 0, 1, 0, 1, 1, 0, 1, 3, 2, 1, 3, 0, 0, 2, 1, 1, 1, 0, 2, 1, 0, 1, 1, 1, 1, 0, 4, 0, 0, 0, 0, 0, 1, 3, 0, 0, 1, 0, 3, 0, 1, 1, 1, 5, 1, 0, 0, 2, 0, 0, 0, 0, 3, 1, 1, 2, 1, 1, 2, 0, 1, 0, 1, 3, 0, 1, 1, 0, 0, 1, 0, 0, 1, 2, 0, 1, 1, 1, 0, 2, 0, 3, 2, 2, 1, 1, 0, 0, 2, 1, 2, 0, 1, 0, 0, 0, 1, 1, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1]}}');
INSERT INTO "job_details" VALUES('35fe02732ab36061','{"input": {"kind": "line_integrals"}, "geometry": {"beam": "fan", "angles_deg": {"start": 0, "step": 45.0}, "pixel_mm": 0.2, "center_px": 8.0, "source_origin_mm": 4.8, "source_detector_mm": 9.6}, "volume": {"shape": [16, 16], "voxel_mm": 0.1}, "method": {"name": "sart", "sweeps": 3}}','{"input": {"kind": "line_integrals", "axes": ["view", "column"]}, "preprocess": {"fill_bad_pixels": true, "remove_rings": false, "bin": 1}, "geometry": {"beam": "fan", "angles_deg": {"start": 0.0, "step": 45.0}, "pixel_mm": 0.2, "source_origin_mm": 4.8, "source_detector_mm": 9.6, "center_px": 8.0}, "volume": {"shape": [16, 16], "voxel_mm": 0.1}, "views": {"start": 0, "step": 1}, "method": {"name": "sart", "sweeps": 3, "nonnegative": true, "alpha": 1.0, "order": "golden", "views_per_subset": 1}}','{"memory_bytes": 209723856, "result_bytes": 1024, "seconds": 1.0000216241013802}','[{"level": "warning", "code": "truncated", "message": "The projections do not fall to air at the detector''s sides: the object is wider than the detector, or the air level is off. Shapes will be right, but values may be shifted, most near the rim.", "field": null}, {"level": "info", "code": "extended", "message": "The object may be wider than the volume, so it is solved on 28 \u00d7 28 voxels and then cropped.", "field": "volume.extend"}]',NULL);
CREATE TABLE jobs (
	id TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	name TEXT NOT NULL, 
	scan_id TEXT, 
	scan_name TEXT NOT NULL, 
	method TEXT NOT NULL, 
	state TEXT NOT NULL, 
	turn BIGINT NOT NULL, 
	use_reference BOOLEAN NOT NULL, 
	memory_bytes BIGINT NOT NULL, 
	bytes BIGINT NOT NULL, 
	idempotency_key TEXT, 
	request_digest TEXT, 
	attempts BIGINT NOT NULL, 
	deaths BIGINT NOT NULL, 
	worker_id TEXT, 
	lease_until DOUBLE, 
	device TEXT, 
	last_event BIGINT NOT NULL, 
	progress JSON, 
	snr_db DOUBLE, 
	error TEXT, 
	error_field TEXT, 
	created_at DOUBLE NOT NULL, 
	started_at DOUBLE, 
	finished_at DOUBLE, 
	PRIMARY KEY (id), 
	FOREIGN KEY(owner) REFERENCES users (name), 
	FOREIGN KEY(scan_id) REFERENCES scans (id) ON DELETE SET NULL
);
INSERT INTO "jobs" VALUES('62ddd4025e0089fc','ann','scan.npy','583923d868b31f24','scan.npy','sart','succeeded',1,1,209723856,1152,NULL,'eae00de73f103ed87dce979248564d883c5ad1970a2bc00a387546a7ed96e8d9',1,0,NULL,NULL,'cpu',6,'{"sweep": 3, "fraction": 1.0, "seconds": 32.261984355000095, "stage": "solve", "residual": 0.12256367592236946, "snr_db": 8.008795010799652, "holdout_db": null, "seconds_left": 0.0}',8.00879501079965194776e+00,NULL,NULL,1.79786801716734123235e+09,1.79786801736199378966e+09,1.79786805051710724826e+09);
INSERT INTO "jobs" VALUES('35fe02732ab36061','ann','scan.npy','583923d868b31f24','scan.npy','sart','queued',2,1,209723856,1024,NULL,'eae00de73f103ed87dce979248564d883c5ad1970a2bc00a387546a7ed96e8d9',0,0,NULL,NULL,NULL,1,NULL,NULL,NULL,NULL,1.79786806950166225434e+09,NULL,NULL);
CREATE TABLE scans (
	id TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	name TEXT NOT NULL, 
	ready BOOLEAN NOT NULL, 
	bytes BIGINT NOT NULL, 
	file_count BIGINT NOT NULL, 
	has_reference BOOLEAN NOT NULL, 
	imported JSON, 
	shape JSON, 
	spec JSON NOT NULL, 
	created_at DOUBLE NOT NULL, 
	PRIMARY KEY (id), 
	FOREIGN KEY(owner) REFERENCES users (name)
);
INSERT INTO "scans" VALUES('583923d868b31f24','ann','scan.npy',1,1824,1,1,NULL,'[8, 17]','{}',1.79786801539232611655e+09);
INSERT INTO "scans" VALUES('619a988537b9b625','ann','half.txt',0,8,0,0,NULL,NULL,'{}',1.79786805070786523822e+09);
CREATE TABLE sessions (
	digest TEXT NOT NULL, 
	token_id TEXT NOT NULL, 
	expires_at DOUBLE NOT NULL, 
	PRIMARY KEY (digest), 
	FOREIGN KEY(token_id) REFERENCES tokens (id) ON DELETE CASCADE
);
CREATE TABLE tokens (
	id TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	label TEXT NOT NULL, 
	origin TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	created_at DOUBLE NOT NULL, 
	last_used_at DOUBLE, 
	PRIMARY KEY (id), 
	FOREIGN KEY(owner) REFERENCES users (name), 
	UNIQUE (digest)
);
INSERT INTO "tokens" VALUES('3b038e85f23973dd','admin','TREX_ADMIN_TOKEN','settings','19a0cf9b8bc2bda568036e203b031d5a61d2ea939d519bf593965aad641e8d3f',1.79786800041792774193e+09,1.79786801496016979216e+09);
INSERT INTO "tokens" VALUES('094acd1551ff65f6','ann','first token','user','4dc42be19c10973d21fef12de11902701187242a005107973f91063448943781',1.79786801508798933031e+09,1.79786806761228704458e+09);
CREATE TABLE upload_files (
	scan_id TEXT NOT NULL, 
	position BIGINT NOT NULL, 
	path TEXT NOT NULL, 
	size BIGINT NOT NULL, 
	sha256 TEXT, 
	reference BOOLEAN NOT NULL, 
	PRIMARY KEY (scan_id, position), 
	FOREIGN KEY(scan_id) REFERENCES scans (id) ON DELETE CASCADE
);
INSERT INTO "upload_files" VALUES('619a988537b9b625',0,'half.txt',8,NULL,0);
CREATE TABLE users (
	name TEXT NOT NULL, 
	admin BOOLEAN NOT NULL, 
	disabled BOOLEAN NOT NULL, 
	quota_bytes BIGINT, 
	served_turn BIGINT NOT NULL, 
	created_at DOUBLE NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "users" VALUES('admin',1,0,NULL,0,1.79786800039172220229e+09);
INSERT INTO "users" VALUES('ann',0,0,1000000000,1,1.79786801502206802371e+09);
CREATE TABLE workers (
	id TEXT NOT NULL, 
	host TEXT NOT NULL, 
	device TEXT NOT NULL, 
	memory_bytes BIGINT NOT NULL, 
	started_at DOUBLE NOT NULL, 
	seen_at DOUBLE NOT NULL, 
	PRIMARY KEY (id)
);
CREATE INDEX scans_by_owner ON scans (owner, ready, created_at);
CREATE INDEX ix_jobs_scan_id ON jobs (scan_id);
CREATE INDEX jobs_by_age ON jobs (created_at);
CREATE UNIQUE INDEX jobs_by_key ON jobs (owner, idempotency_key);
CREATE INDEX jobs_by_owner ON jobs (owner, created_at);
CREATE INDEX jobs_disk_use ON jobs (owner, bytes);
CREATE INDEX jobs_in_turn ON jobs (state, turn, created_at);
COMMIT;
