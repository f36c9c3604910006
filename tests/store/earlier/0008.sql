BEGIN TRANSACTION;
CREATE TABLE acknowledgements (
	submission INTEGER NOT NULL, 
	participant TEXT NOT NULL, 
	name TEXT NOT NULL, 
	name_key TEXT NOT NULL, 
	ordinal INTEGER NOT NULL, 
	queued_at DATETIME NOT NULL, 
	delivered_at DATETIME, 
	failure TEXT, 
	body TEXT NOT NULL, courier TEXT, leased_until DATETIME, 
	PRIMARY KEY (submission), 
	FOREIGN KEY(submission) REFERENCES submissions (id)
);
INSERT INTO "acknowledgements" VALUES(1,'WATTLE','WATTLE_AS-REOFFER_20270308.A001','WATTLE_AS-REOFFER_20270308.A001',1,'2026-12-20 04:15:21.086576','2026-12-20 04:15:21.110469',NULL,'------------------------------------------------------------------------
File:        WATTLE_AS-REOFFER_20270308.I001
Participant: WATTLE
Submission:  1
Received:    20/12/2026 14:15:20 +10:00
SHA-256:     975c55729577f2001d3ebb0abc4662801081d215c8f8e4d63485a7220b32f8ae
Status:      ACCEPTED
------------------------------------------------------------------------
Loaded 1 entry for 22/12/2026, each in force from the period shown:
  GORGE1, LOAD SHEDDING, contract SHED1
    12:00  5 MW
------------------------------------------------------------------------
END OF FILE
',NULL,NULL);
INSERT INTO "acknowledgements" VALUES(2,'WATTLE','WATTLE_AS-REOFFER_20270308.A002','WATTLE_AS-REOFFER_20270308.A002',1,'2026-12-20 04:15:21.207728','2026-12-20 04:15:21.216570',NULL,'------------------------------------------------------------------------
File:        WATTLE_AS-REOFFER_20270308.I002
Participant: WATTLE
Submission:  2
Received:    20/12/2026 14:15:21 +10:00
SHA-256:     2f18121ff46053857b900d2ba0b770c6b6ff6f0b4afd3433b79b36c35e185de7
Status:      ACCEPTED
------------------------------------------------------------------------
Loaded 1 entry for 22/12/2026, each in force from the period shown:
  GORGE1, LOAD SHEDDING, contract SHED1
    12:00  7 MW

This cancels these earlier entries, which were still to come:
  GORGE1, LOAD SHEDDING, contract SHED1
    12:00  5 MW  (22/12/2026, submission 1)
------------------------------------------------------------------------
END OF FILE
',NULL,NULL);
INSERT INTO "acknowledgements" VALUES(3,'TEMBUSU','sheet_3_ACCEPTED.txt','SHEET_3_ACCEPTED.TXT',1,'2026-12-20 04:15:21.725204','2026-12-20 04:15:21.737398',NULL,'------------------------------------------------------------------------
File:        sheet.csv
Participant: TEMBUSU
Submission:  3
Received:    20/12/2026 12:15:21 +08:00
SHA-256:     d4a679ecbd7030f854b705c18c9bf6413726e9c4ecd8727d9b5c6791b57bfc8c
Status:      ACCEPTED
------------------------------------------------------------------------
Rows: 2, of which 2 accepted and 0 refused.
Lines: 2 (offers 2, headers 0, titles 0, blank 0).
Loaded 2 rows:
  ALPHA, ENERGY, standing for Tue: periods 20-21
------------------------------------------------------------------------
END OF FILE
',NULL,NULL);
INSERT INTO "acknowledgements" VALUES(4,'TEMBUSU','fix_4_ACCEPTED.txt','FIX_4_ACCEPTED.TXT',1,'2026-12-20 04:15:22.277858','2026-12-20 04:15:22.289077',NULL,'------------------------------------------------------------------------
File:        fix.csv
Participant: TEMBUSU
Submission:  4
Received:    20/12/2026 12:15:22 +08:00
SHA-256:     2b9d067803095659dfc268a9416dfb2d722347209f48c8712db23a4c207b959b
Status:      ACCEPTED
------------------------------------------------------------------------
Rows: 1, of which 1 accepted and 0 refused.
Lines: 1 (offers 1, headers 0, titles 0, blank 0).
Loaded 1 row:
  ALPHA, ENERGY, standing for Tue: period 21
------------------------------------------------------------------------
END OF FILE
',NULL,NULL);
INSERT INTO "acknowledgements" VALUES(5,'TEMBUSU','day_5_PARTIAL.txt','DAY_5_PARTIAL.TXT',1,'2026-12-20 04:15:22.389206','2026-12-20 04:15:22.396539',NULL,'------------------------------------------------------------------------
File:        day.csv
Participant: TEMBUSU
Submission:  5
Received:    20/12/2026 12:15:22 +08:00
SHA-256:     6b2a2f630c3daf47f332053bba2bb4e0892374678c4f5d8700e6f0b490a1d4ed
Status:      PARTIAL
------------------------------------------------------------------------
ERROR SUPERSEDED  line 1, unit ALPHA, ENERGY
  Submission 4 is newer than this file, which was unfinished, held up or sent again
  1 | TEMBUSU,EGO,ALPHA,Tue,21,7.0,10.0,80.0,100,40.0,0.00,0.0,0.00,0.0,0.00,0.0,0.00,0.0,0.00,0.0,0.00,0.0,0.00,0.0,0.00,0.0,0.00,0.0
  The offer in force stands. If you do want this one, send it again in a new file.
------------------------------------------------------------------------
Rows: 2, of which 1 accepted and 1 refused.
Lines: 2 (offers 2, headers 0, titles 0, blank 0).
Refused lines: 1
Earlier offers still stand for those rows. Mend them and send them again, alone or with the rest.
Loaded 1 row:
  ALPHA, ENERGY, standing for Tue: period 22
------------------------------------------------------------------------
END OF FILE
',NULL,NULL);
INSERT INTO "acknowledgements" VALUES(6,'TEMBUSU','old_6_ACCEPTED.txt','OLD_6_ACCEPTED.TXT',1,'2026-12-20 04:15:22.480156','2026-12-20 04:15:22.492517',NULL,'------------------------------------------------------------------------
File:        old.csv
Participant: TEMBUSU
Submission:  6
Received:    20/12/2026 12:15:22 +08:00
SHA-256:     4beadcd95464adce23f63385cbae1acf8b68d0e38b230ba1482202e2324f03fe
Status:      ACCEPTED
------------------------------------------------------------------------
Rows: 1, of which 1 accepted and 0 refused.
Lines: 1 (offers 1, headers 0, titles 0, blank 0).
Loaded 1 row:
  ALPHA, ENERGY, standing for Tue: period 20
------------------------------------------------------------------------
END OF FILE
',NULL,NULL);
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0008');
CREATE TABLE diagnostics (
	submission INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	severity TEXT NOT NULL, 
	code TEXT NOT NULL, 
	message TEXT NOT NULL, 
	hint TEXT NOT NULL, 
	line INTEGER, 
	unit TEXT, 
	section TEXT, 
	PRIMARY KEY (submission, position), 
	FOREIGN KEY(submission) REFERENCES submissions (id)
);
INSERT INTO "diagnostics" VALUES(5,0,'error','SUPERSEDED','Submission 4 is newer than this file, which was unfinished, held up or sent again','The offer in force stands. If you do want this one, send it again in a new file.',1,'ALPHA','ENERGY');
CREATE TABLE entries (
	id INTEGER NOT NULL, 
	submission INTEGER NOT NULL, 
	participant TEXT NOT NULL, 
	unit TEXT NOT NULL, 
	service TEXT NOT NULL, 
	contract TEXT, 
	date DATE, 
	period INTEGER NOT NULL, 
	data JSON NOT NULL, 
	day TEXT, 
	PRIMARY KEY (id), 
	FOREIGN KEY(submission) REFERENCES submissions (id)
);
INSERT INTO "entries" VALUES(1,1,'WATTLE','GORGE1','LOAD_SHED','SHED1','2026-12-22',24,'{"mw": 5}',NULL);
INSERT INTO "entries" VALUES(2,2,'WATTLE','GORGE1','LOAD_SHED','SHED1','2026-12-22',24,'{"mw": 7}',NULL);
INSERT INTO "entries" VALUES(3,3,'TEMBUSU','ALPHA','ENERGY',NULL,NULL,20,'{"bands": [["100.00", "30.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"]], "ramp_up": "7.0", "ramp_down": "10.0", "capacity": "80.0"}','Tue');
INSERT INTO "entries" VALUES(4,3,'TEMBUSU','ALPHA','ENERGY',NULL,NULL,21,'{"bands": [["100.00", "30.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"]], "ramp_up": "7.0", "ramp_down": "10.0", "capacity": "80.0"}','Tue');
INSERT INTO "entries" VALUES(5,4,'TEMBUSU','ALPHA','ENERGY',NULL,NULL,21,'{"bands": [["100.00", "35.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"]], "ramp_up": "7.0", "ramp_down": "10.0", "capacity": "80.0"}','Tue');
INSERT INTO "entries" VALUES(6,5,'TEMBUSU','ALPHA','ENERGY',NULL,NULL,22,'{"bands": [["100.00", "40.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"]], "ramp_up": "7.0", "ramp_down": "10.0", "capacity": "80.0"}','Tue');
INSERT INTO "entries" VALUES(7,6,'TEMBUSU','ALPHA','ENERGY',NULL,NULL,20,'{"bands": [["100.00", "31.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"], ["0.00", "0.0"]], "ramp_up": "7.0", "ramp_down": "10.0", "capacity": "80.0"}','Tue');
CREATE TABLE files (
	submission INTEGER NOT NULL, 
	content BLOB NOT NULL, 
	PRIMARY KEY (submission), 
	FOREIGN KEY(submission) REFERENCES submissions (id)
);
INSERT INTO "files" VALUES(1,X'2D2D2D2D2D0D0A414E43494C4C494152592053455256494345532052452D4F4646455220464F5220504552494F442032322F31322F323032360D0A46726F6D3A2020202020202020574154544C450D0A546F3A2020202020202020202041454D4F0D0A44617465204973737565643A2030382F30332F323032372031363A32350D0A56657273696F6E3A2020202020310D0A417574686F72697365643A202054726164696E67204465736B0D0A2D2D2D2D2D0D0A446973706174636861626C6520556E69743A20474F524745310D0A2020202020202020202036205365636F6E642055702020202036205365636F6E6420446F776E20203630205365636F6E642055702020203630205365636F6E6420446F776E0D0A506572696F6420202020417661696C6162696C697479202020417661696C6162696C697479202020417661696C6162696C697479202020417661696C6162696C6974790D0A2D2D2D2D2D0D0A0D0A35204D696E75746520436F6E74696E67656E63790D0A506572696F64202020205570204D572F6D696E202020202020446F776E204D572F6D696E202020204C6F7765722020202020202020202055707065720D0A2D2D2D2D2D0D0A0D0A4C4F4144205348454444494E470D0A506572696F6420202020436F6E74726F6C2052616E67650D0A2D2D2D2D2D0D0A31323A30302020202020350D0A52415049442047454E554E495420554E4C4F4144494E470D0A506572696F6420202020436F6E74726F6C2052616E67650D0A2D2D2D2D2D0D0A0D0A524541435449564520504F5745520D0A506572696F6420202020417661696C6162696C6974792020204D6178204162736F727074204D5661722020204D61782047656E6572204D5661720D0A2D2D2D2D2D0D0A0D0A53595354454D20524553544152540D0A506572696F6420202020417661696C6162696C6974790D0A2D2D2D2D2D0D0A0D0A454E44204F462046494C450D0A2D2D2D2D2D0D0A');
INSERT INTO "files" VALUES(2,X'2D2D2D2D2D0D0A414E43494C4C494152592053455256494345532052452D4F4646455220464F5220504552494F442032322F31322F323032360D0A46726F6D3A2020202020202020574154544C450D0A546F3A2020202020202020202041454D4F0D0A44617465204973737565643A2030382F30332F323032372031363A32350D0A56657273696F6E3A2020202020320D0A417574686F72697365643A202054726164696E67204465736B0D0A2D2D2D2D2D0D0A446973706174636861626C6520556E69743A20474F524745310D0A2020202020202020202036205365636F6E642055702020202036205365636F6E6420446F776E20203630205365636F6E642055702020203630205365636F6E6420446F776E0D0A506572696F6420202020417661696C6162696C697479202020417661696C6162696C697479202020417661696C6162696C697479202020417661696C6162696C6974790D0A2D2D2D2D2D0D0A0D0A35204D696E75746520436F6E74696E67656E63790D0A506572696F64202020205570204D572F6D696E202020202020446F776E204D572F6D696E202020204C6F7765722020202020202020202055707065720D0A2D2D2D2D2D0D0A0D0A4C4F4144205348454444494E470D0A506572696F6420202020436F6E74726F6C2052616E67650D0A2D2D2D2D2D0D0A31323A30302020202020370D0A52415049442047454E554E495420554E4C4F4144494E470D0A506572696F6420202020436F6E74726F6C2052616E67650D0A2D2D2D2D2D0D0A0D0A524541435449564520504F5745520D0A506572696F6420202020417661696C6162696C6974792020204D6178204162736F727074204D5661722020204D61782047656E6572204D5661720D0A2D2D2D2D2D0D0A0D0A53595354454D20524553544152540D0A506572696F6420202020417661696C6162696C6974790D0A2D2D2D2D2D0D0A0D0A454E44204F462046494C450D0A2D2D2D2D2D0D0A');
INSERT INTO "files" VALUES(3,X'54454D425553552C45474F2C414C5048412C5475652C32302C372E302C31302E302C38302E302C3130302C33302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E300D0A54454D425553552C45474F2C414C5048412C5475652C32312C372E302C31302E302C38302E302C3130302C33302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E30');
INSERT INTO "files" VALUES(4,X'54454D425553552C45474F2C414C5048412C5475652C32312C372E302C31302E302C38302E302C3130302C33352E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E300D0A');
INSERT INTO "files" VALUES(5,X'54454D425553552C45474F2C414C5048412C5475652C32312C372E302C31302E302C38302E302C3130302C34302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E300D0A54454D425553552C45474F2C414C5048412C5475652C32322C372E302C31302E302C38302E302C3130302C34302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E300D0A');
INSERT INTO "files" VALUES(6,X'54454D425553552C45474F2C414C5048412C5475652C32302C372E302C31302E302C38302E302C3130302C33312E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E302C302E30302C302E300D0A');
CREATE TABLE late_offers (
	submission INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	unit TEXT NOT NULL, 
	service TEXT NOT NULL, 
	date DATE NOT NULL, 
	period INTEGER NOT NULL, 
	standing BOOLEAN NOT NULL, 
	seconds_before INTEGER NOT NULL, 
	prices_changed BOOLEAN, 
	reference TEXT, 
	PRIMARY KEY (submission, position), 
	FOREIGN KEY(submission) REFERENCES submissions (id)
);
CREATE TABLE loaders (
	name TEXT NOT NULL, 
	host TEXT NOT NULL, 
	pid INTEGER NOT NULL, 
	poll_seconds FLOAT NOT NULL, 
	started_at DATETIME NOT NULL, 
	beat_at DATETIME NOT NULL, 
	scanned_at DATETIME, 
	has_stopped BOOLEAN NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "loaders" VALUES('loader1/1/0','loader1',1,0.05,'2026-12-20 04:15:23.740769','2026-12-20 04:15:23.884958','2026-12-20 04:15:23.883015',0);
CREATE TABLE named_units (
	unit TEXT NOT NULL, 
	submission INTEGER NOT NULL, 
	PRIMARY KEY (unit, submission), 
	FOREIGN KEY(submission) REFERENCES submissions (id)
)
 WITHOUT ROWID

;
INSERT INTO "named_units" VALUES('GORGE1',1);
INSERT INTO "named_units" VALUES('GORGE1',2);
INSERT INTO "named_units" VALUES('ALPHA',3);
INSERT INTO "named_units" VALUES('ALPHA',4);
INSERT INTO "named_units" VALUES('ALPHA',5);
INSERT INTO "named_units" VALUES('ALPHA',6);
CREATE TABLE notices (
	participant TEXT NOT NULL, 
	file_key TEXT NOT NULL, 
	sent_at DATETIME NOT NULL, 
	PRIMARY KEY (participant, file_key)
);
CREATE TABLE offer_tracking (
	participant TEXT NOT NULL, 
	issue_date DATE NOT NULL, 
	version INTEGER NOT NULL, 
	submission INTEGER NOT NULL, 
	market_date DATE, 
	issued_at DATETIME, 
	authorised_by TEXT, 
	PRIMARY KEY (participant, issue_date, version), 
	FOREIGN KEY(submission) REFERENCES submissions (id)
);
INSERT INTO "offer_tracking" VALUES('WATTLE','2027-03-08',1,1,'2026-12-22','2027-03-08 06:25:00.000000','Trading Desk');
INSERT INTO "offer_tracking" VALUES('WATTLE','2027-03-08',2,2,'2026-12-22','2027-03-08 06:25:00.000000','Trading Desk');
CREATE TABLE portal_attempts (
	id TEXT NOT NULL, 
	user_name TEXT NOT NULL, 
	address TEXT NOT NULL, 
	made_at DATETIME NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE portal_held (
	"key" TEXT NOT NULL, 
	held_at DATETIME NOT NULL, 
	participant TEXT NOT NULL, 
	fields JSON NOT NULL, 
	name BLOB, 
	content BLOB, 
	PRIMARY KEY ("key")
);
CREATE TABLE portal_keys (
	secret TEXT NOT NULL, 
	PRIMARY KEY (secret)
);
INSERT INTO "portal_keys" VALUES('e3e9fd0e6b9e0dfa15fd6244489017726e030ce81d4412c7c7f59bdf4e8b9a33');
CREATE TABLE portal_sessions (
	token_hash TEXT NOT NULL, 
	user_name TEXT NOT NULL, 
	expires_at DATETIME NOT NULL, 
	PRIMARY KEY (token_hash), 
	FOREIGN KEY(user_name) REFERENCES portal_users (name) ON DELETE CASCADE
);
CREATE TABLE portal_tokens (
	id TEXT NOT NULL, 
	token_hash TEXT NOT NULL, 
	user_name TEXT NOT NULL, 
	label TEXT NOT NULL, 
	created_at DATETIME NOT NULL, 
	expires_at DATETIME, 
	PRIMARY KEY (id), 
	FOREIGN KEY(user_name) REFERENCES portal_users (name) ON DELETE CASCADE
);
INSERT INTO "portal_tokens" VALUES('b2da1aa1d43c','63f9a5060b1200db89242524a2e8e3665dc222b8e30a6cf9bdeb0717d2caa39f','desk','trading program','2026-12-20 04:15:23.017056',NULL);
CREATE TABLE portal_users (
	name TEXT NOT NULL, 
	participant TEXT, 
	password_hash TEXT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "portal_users" VALUES('desk','TEMBUSU','scrypt:32768:8:1$X7jGJLgG9LcpHdS0$d79d95349b2e37eac78395c90c0e79b2cdf480843c301f9b1fca292f7db1e9afb78535abb4fa1e3ad103dcadbc6edf9aa9d7e3f7d3c055c5db18bef9b2b5290e');
CREATE TABLE registry_records (
	revision INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	cells JSON NOT NULL, 
	PRIMARY KEY (revision, position), 
	FOREIGN KEY(revision) REFERENCES registry_revisions (id)
);
INSERT INTO "registry_records" VALUES(1,0,'units','{"participant": "WATTLE", "unit": "GORGE1", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,1,'units','{"participant": "WATTLE", "unit": "GORGE2", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,2,'units','{"participant": "WATTLE", "unit": "BARE1", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,3,'units','{"participant": "WATTLE", "unit": "PLAIN1", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,4,'units','{"participant": "WATTLE", "unit": "SOLD1", "from": "2020-01-01", "to": "2027-03-08"}');
INSERT INTO "registry_records" VALUES(1,5,'units','{"participant": "SALT_BUSH", "unit": "SOLD1", "from": "2027-03-09", "to": ""}');
INSERT INTO "registry_records" VALUES(1,6,'units','{"participant": "SALT_BUSH", "unit": "POTLINE1", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,7,'contracts','{"contract": "GOV1", "participant": "WATTLE", "unit": "GORGE1", "service": "GOVERNOR", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,8,'contracts','{"contract": "AGC1", "participant": "WATTLE", "unit": "GORGE1", "service": "AGC", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,9,'contracts','{"contract": "SHED1", "participant": "WATTLE", "unit": "GORGE1", "service": "LOAD_SHED", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,10,'contracts','{"contract": "RGUL1", "participant": "WATTLE", "unit": "GORGE1", "service": "RGUL", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,11,'contracts','{"contract": "EXCESS1", "participant": "WATTLE", "unit": "GORGE1", "service": "REACTIVE_EXCESS", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,12,'contracts','{"contract": "START1", "participant": "WATTLE", "unit": "GORGE1", "service": "RESTART", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,13,'contracts','{"contract": "EXCESS2", "participant": "WATTLE", "unit": "GORGE2", "service": "REACTIVE_EXCESS", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,14,'contracts','{"contract": "SYNC2", "participant": "WATTLE", "unit": "GORGE2", "service": "REACTIVE_SYNC_COMP", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,15,'contracts','{"contract": "SHED2", "participant": "WATTLE", "unit": "GORGE2", "service": "LOAD_SHED", "from": "2020-01-01", "to": "2027-03-09"}');
INSERT INTO "registry_records" VALUES(1,16,'contracts','{"contract": "PLAIN", "participant": "WATTLE", "unit": "PLAIN1", "service": "REACTIVE", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,17,'contracts','{"contract": "SHED3", "participant": "WATTLE", "unit": "SOLD1", "service": "LOAD_SHED", "from": "2020-01-01", "to": "2027-03-08"}');
INSERT INTO "registry_records" VALUES(1,18,'contracts','{"contract": "SHED3", "participant": "SALT_BUSH", "unit": "SOLD1", "service": "LOAD_SHED", "from": "2027-03-09", "to": ""}');
INSERT INTO "registry_records" VALUES(1,19,'contracts','{"contract": "SHED4", "participant": "SALT_BUSH", "unit": "POTLINE1", "service": "LOAD_SHED", "from": "2020-01-01", "to": ""}');
INSERT INTO "registry_records" VALUES(1,20,'facilities','{"participant": "TEMBUSU", "unit": "ALPHA", "kind": "generator", "from": "2020-01-01", "to": "", "max_mw": "100", "ramp_up": "10", "ramp_down": "10", "charge_mw": "", "discharge_mw": "", "msl_mw": "", "pri_mw": "", "pri_proportion": "", "con_mw": "20", "con_proportion": "1", "regulation_mw": "10", "sec_mw": "", "sec_proportion": "", "pri_effectiveness": "", "sec_effectiveness": "", "con_effectiveness": "", "capacity_mwh": "", "min_soc": "", "max_soc": "", "charge_efficiency": "", "discharge_efficiency": "", "regulation_min_mw": "", "regulation_max_mw": "", "egf_group": ""}');
INSERT INTO "registry_records" VALUES(1,21,'facilities','{"participant": "TEMBUSU", "unit": "BRAVO", "kind": "generator", "from": "2020-01-01", "to": "", "max_mw": "100", "ramp_up": "10", "ramp_down": "10", "charge_mw": "", "discharge_mw": "", "msl_mw": "", "pri_mw": "", "pri_proportion": "", "con_mw": "", "con_proportion": "", "regulation_mw": "", "sec_mw": "", "sec_proportion": "", "pri_effectiveness": "", "sec_effectiveness": "", "con_effectiveness": "", "capacity_mwh": "", "min_soc": "", "max_soc": "", "charge_efficiency": "", "discharge_efficiency": "", "regulation_min_mw": "", "regulation_max_mw": "", "egf_group": ""}');
INSERT INTO "registry_records" VALUES(1,22,'facilities','{"participant": "ANGSANA", "unit": "CHARLIE", "kind": "generator", "from": "2020-01-01", "to": "", "max_mw": "100", "ramp_up": "10", "ramp_down": "10", "charge_mw": "", "discharge_mw": "", "msl_mw": "20", "pri_mw": "", "pri_proportion": "", "con_mw": "", "con_proportion": "", "regulation_mw": "", "sec_mw": "", "sec_proportion": "", "pri_effectiveness": "", "sec_effectiveness": "", "con_effectiveness": "", "capacity_mwh": "", "min_soc": "", "max_soc": "", "charge_efficiency": "", "discharge_efficiency": "", "regulation_min_mw": "", "regulation_max_mw": "", "egf_group": ""}');
INSERT INTO "registry_records" VALUES(1,23,'facilities','{"participant": "ANGSANA", "unit": "DELTA", "kind": "generator", "from": "2020-01-01", "to": "", "max_mw": "100", "ramp_up": "10", "ramp_down": "10", "charge_mw": "", "discharge_mw": "", "msl_mw": "", "pri_mw": "", "pri_proportion": "", "con_mw": "", "con_proportion": "", "regulation_mw": "", "sec_mw": "", "sec_proportion": "", "pri_effectiveness": "", "sec_effectiveness": "", "con_effectiveness": "", "capacity_mwh": "", "min_soc": "", "max_soc": "", "charge_efficiency": "", "discharge_efficiency": "", "regulation_min_mw": "", "regulation_max_mw": "", "egf_group": ""}');
INSERT INTO "registry_records" VALUES(1,24,'limits','{"product": "ENERGY", "from": "2020-01-01", "to": "", "min": "-4000", "max": "4000"}');
INSERT INTO "registry_records" VALUES(1,25,'limits','{"product": "BID", "from": "2020-01-01", "to": "2027-03-31", "min": "250", "max": "4000"}');
INSERT INTO "registry_records" VALUES(1,26,'limits','{"product": "BID", "from": "2027-04-01", "to": "", "min": "400", "max": "4000"}');
INSERT INTO "registry_records" VALUES(1,27,'limits','{"product": "EMBEDDED_FIRST", "from": "2020-01-01", "to": "", "min": "-4200", "max": "-4200"}');
INSERT INTO "registry_records" VALUES(1,28,'limits','{"product": "PRI", "from": "2020-01-01", "to": "", "min": "0", "max": "3500"}');
INSERT INTO "registry_records" VALUES(1,29,'limits','{"product": "CON", "from": "2020-01-01", "to": "", "min": "0", "max": "3000"}');
INSERT INTO "registry_records" VALUES(1,30,'limits','{"product": "REGULATION", "from": "2020-01-01", "to": "", "min": "0", "max": "250"}');
CREATE TABLE registry_revisions (
	id INTEGER NOT NULL, 
	created_at DATETIME NOT NULL, imported_by TEXT, 
	PRIMARY KEY (id)
);
INSERT INTO "registry_revisions" VALUES(1,'2026-12-20 04:15:18.463994','operator');
CREATE TABLE run_inputs (
	run INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	content BLOB NOT NULL, 
	PRIMARY KEY (run, name), 
	FOREIGN KEY(run) REFERENCES runs (id)
);
INSERT INTO "run_inputs" VALUES(1,'conditions.csv',X'646174652C706572696F642C6C6F61645F6D770A323032372D30332D30392C32302C32350A323032372D30332D30392C32312C33300A');
CREATE TABLE run_recipients (
	run INTEGER NOT NULL, 
	participant TEXT NOT NULL, 
	delivered_at DATETIME, 
	failure TEXT, 
	PRIMARY KEY (run, participant), 
	FOREIGN KEY(run) REFERENCES runs (id)
);
INSERT INTO "run_recipients" VALUES(1,'TEMBUSU','2026-12-20 04:15:22.870614',NULL);
INSERT INTO "run_recipients" VALUES(1,'ANGSANA','2026-12-20 04:15:22.860538',NULL);
CREATE TABLE runs (
	id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	horizon TEXT, 
	first_date DATE NOT NULL, 
	last_date DATE NOT NULL, 
	released_at DATETIME NOT NULL, 
	released_by TEXT NOT NULL, 
	as_of DATETIME, 
	registry_revision INTEGER, 
	last_submission BIGINT NOT NULL, 
	options JSON NOT NULL, 
	notes JSON NOT NULL, 
	PRIMARY KEY (id), 
	FOREIGN KEY(registry_revision) REFERENCES registry_revisions (id)
);
INSERT INTO "runs" VALUES(1,'schedule',NULL,'2027-03-09','2027-03-09','2026-12-20 04:15:22.837604','root',NULL,1,6,'{"voll": 5000.0, "pri_sustain": 10.0, "con_sustain": 30.0, "sensitivity": null}','["With no energy offer or bid in force in some periods, these give no energy or regulation then: CHARLIE, DELTA, BRAVO"]');
CREATE TABLE schedule_days (
	run INTEGER NOT NULL, 
	date DATE NOT NULL, 
	periods JSON NOT NULL, 
	PRIMARY KEY (run, date), 
	FOREIGN KEY(run) REFERENCES runs (id)
);
INSERT INTO "schedule_days" VALUES(1,'2027-03-09','[{"date": "2027-03-09", "period": 20, "forecast": "normal", "load_mw": "25.000", "loss_mw": "0.000", "curtailed_mw": "0.000", "surplus_mw": "0.000", "cost": "1250.00", "proved_least": true, "prices": {"ENERGY": "100.00", "PRI": "0.00", "CON": "0.00", "REGULATION": "0.00"}, "requirements": {"PRI": "0.000", "CON": "0.000", "REGULATION": "0.000"}, "shortfalls": {"ENERGY": "0.000", "PRI": "0.000", "CON": "0.000", "REGULATION": "0.000"}}, {"date": "2027-03-09", "period": 21, "forecast": "normal", "load_mw": "30.000", "loss_mw": "0.000", "curtailed_mw": "0.000", "surplus_mw": "0.000", "cost": "1500.00", "proved_least": true, "prices": {"ENERGY": "100.00", "PRI": "0.00", "CON": "0.00", "REGULATION": "0.00"}, "requirements": {"PRI": "0.000", "CON": "0.000", "REGULATION": "0.000"}, "shortfalls": {"ENERGY": "0.000", "PRI": "0.000", "CON": "0.000", "REGULATION": "0.000"}}]');
CREATE TABLE schedule_parts (
	run INTEGER NOT NULL, 
	date DATE NOT NULL, 
	participant TEXT NOT NULL, 
	units JSON NOT NULL, 
	violations JSON NOT NULL, 
	PRIMARY KEY (run, date, participant), 
	FOREIGN KEY(run) REFERENCES runs (id)
);
INSERT INTO "schedule_parts" VALUES(1,'2027-03-09','TEMBUSU','[["normal", 20, "ALPHA", "25.000", "0.000", "0.000", "0.000", null, null], ["normal", 21, "ALPHA", "30.000", "0.000", "0.000", "0.000", "25.000", null]]','[]');
CREATE TABLE statements (
	run INTEGER NOT NULL, 
	participant TEXT NOT NULL, 
	figures JSON NOT NULL, 
	body TEXT NOT NULL, 
	PRIMARY KEY (run, participant), 
	FOREIGN KEY(run) REFERENCES runs (id)
);
CREATE TABLE submissions (
	id INTEGER NOT NULL, 
	participant TEXT NOT NULL, 
	format TEXT NOT NULL, 
	name BLOB NOT NULL, 
	name_key TEXT NOT NULL, 
	claim TEXT NOT NULL, 
	received_at DATETIME NOT NULL, 
	sha256 TEXT, 
	status TEXT NOT NULL, 
	mishap TEXT, 
	registry_revision INTEGER, 
	policy JSON NOT NULL, submitted_by TEXT, modified_ns BIGINT, dated_ns BIGINT, began_at DATETIME, renamed TEXT, 
	PRIMARY KEY (id), 
	FOREIGN KEY(registry_revision) REFERENCES registry_revisions (id)
);
INSERT INTO "submissions" VALUES(1,'WATTLE','as-reoffer',X'574154544C455F41532D52454F464645525F32303237303330382E49303031','WATTLE_AS-REOFFER_20270308.I001','18f2db1d7e9fa4214583b60f','2026-12-20 04:15:20.948199','975c55729577f2001d3ebb0abc4662801081d215c8f8e4d63485a7220b32f8ae','ACCEPTED',NULL,1,'{"max_file_bytes": 16777216, "strict": false, "recipients": ["AEMO"], "cutoff_minutes": 0.0, "regulation_variation_order": null, "warns_of_later_days": true}',NULL,1797740120931438085,1797740120931438085,'2026-12-20 04:15:20.931438',NULL);
INSERT INTO "submissions" VALUES(2,'WATTLE','as-reoffer',X'574154544C455F41532D52454F464645525F32303237303330382E49303032','WATTLE_AS-REOFFER_20270308.I002','18f2db1d8a58fa70b7df64a9','2026-12-20 04:15:21.144363','2f18121ff46053857b900d2ba0b770c6b6ff6f0b4afd3433b79b36c35e185de7','ACCEPTED',NULL,1,'{"max_file_bytes": 16777216, "strict": false, "recipients": ["AEMO"], "cutoff_minutes": 0.0, "regulation_variation_order": null, "warns_of_later_days": true}',NULL,1000000000000,1000000000000,'2026-12-20 04:15:21.142914','inferred');
INSERT INTO "submissions" VALUES(3,'TEMBUSU','nems',X'73686565742E637376','SHEET.CSV','18f2db1da8b655a26bed4883','2026-12-20 04:15:21.654033','d4a679ecbd7030f854b705c18c9bf6413726e9c4ecd8727d9b5c6791b57bfc8c','ACCEPTED',NULL,1,'{"max_file_bytes": 16777216, "strict": false, "recipients": ["AEMO"], "cutoff_minutes": 0.0, "regulation_variation_order": null, "warns_of_later_days": true}',NULL,1797740121224794600,1797740121224794600,'2026-12-20 04:15:21.224795','seen');
INSERT INTO "submissions" VALUES(4,'TEMBUSU','nems',X'6669782E637376','FIX.CSV','18f2db1dca3694d15dd4fafe','2026-12-20 04:15:22.165806','2b9d067803095659dfc268a9416dfb2d722347209f48c8712db23a4c207b959b','ACCEPTED',NULL,1,'{"max_file_bytes": 16777216, "strict": false, "recipients": ["AEMO"], "cutoff_minutes": 0.0, "regulation_variation_order": null, "warns_of_later_days": true}',NULL,1797740122150347647,1797740122150347647,'2026-12-20 04:15:22.150347',NULL);
INSERT INTO "submissions" VALUES(5,'TEMBUSU','nems',X'6461792E637376','DAY.CSV','18f2db1dd04df25f939f43c6','2026-12-20 04:15:22.318793','6b2a2f630c3daf47f332053bba2bb4e0892374678c4f5d8700e6f0b490a1d4ed','PARTIAL',NULL,1,'{"max_file_bytes": 16777216, "strict": false, "recipients": ["AEMO"], "cutoff_minutes": 0.0, "regulation_variation_order": null, "warns_of_later_days": true}',NULL,1797740122292215195,1797740121748655943,'2026-12-20 04:15:21.748656','seen');
INSERT INTO "submissions" VALUES(6,'TEMBUSU','nems',X'6F6C642E637376','OLD.CSV','18f2db1dd673f1bbd45ba5bb','2026-12-20 04:15:22.421397','4beadcd95464adce23f63385cbae1acf8b68d0e38b230ba1482202e2324f03fe','ACCEPTED',NULL,1,'{"max_file_bytes": 16777216, "strict": false, "recipients": ["AEMO"], "cutoff_minutes": 0.0, "regulation_variation_order": null, "warns_of_later_days": true}',NULL,2000000000000,2000000000000,'2026-12-20 04:15:22.402094','inferred');
CREATE TABLE tallies (
	id INTEGER NOT NULL, 
	format TEXT, 
	status TEXT, 
	answer_seconds FLOAT, 
	PRIMARY KEY (id)
);
CREATE TABLE unit_changes (
	id INTEGER NOT NULL, 
	submission INTEGER NOT NULL, 
	unit TEXT NOT NULL, 
	PRIMARY KEY (id), 
	FOREIGN KEY(submission) REFERENCES submissions (id)
);
INSERT INTO "unit_changes" VALUES(1,1,'GORGE1');
INSERT INTO "unit_changes" VALUES(2,2,'GORGE1');
INSERT INTO "unit_changes" VALUES(3,3,'ALPHA');
INSERT INTO "unit_changes" VALUES(4,4,'ALPHA');
INSERT INTO "unit_changes" VALUES(5,5,'ALPHA');
INSERT INTO "unit_changes" VALUES(6,6,'ALPHA');
CREATE INDEX submissions_name ON submissions (name_key);
CREATE INDEX submissions_participant ON submissions (participant, id);
CREATE UNIQUE INDEX submissions_claim ON submissions (participant, claim);
CREATE INDEX submissions_received ON submissions (received_at);
CREATE INDEX diagnostics_code ON diagnostics (code, submission);
CREATE INDEX entries_submission ON entries (submission);
CREATE INDEX entries_slot ON entries (participant, unit, date, day, service, contract, period, submission);
CREATE UNIQUE INDEX offer_tracking_submission ON offer_tracking (submission);
CREATE INDEX offer_tracking_market_date ON offer_tracking (market_date);
CREATE INDEX unit_changes_submission ON unit_changes (submission);
CREATE UNIQUE INDEX acknowledgements_name ON acknowledgements (name_key, participant, ordinal);
CREATE INDEX acknowledgements_waiting ON acknowledgements (participant, submission) WHERE delivered_at IS NULL;
CREATE INDEX submissions_dated ON submissions (participant, dated_ns, received_at);
CREATE INDEX named_units_submission ON named_units (submission);
CREATE INDEX offer_tracking_later ON offer_tracking (participant, market_date, submission);
CREATE INDEX runs_dates ON runs (last_date);
CREATE INDEX run_recipients_participant ON run_recipients (participant, run);
CREATE INDEX run_recipients_waiting ON run_recipients (run) WHERE delivered_at IS NULL;
COMMIT;
