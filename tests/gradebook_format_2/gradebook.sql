BEGIN TRANSACTION;
CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL);
INSERT INTO "alembic_version" VALUES('e43177bfe90b');
CREATE TABLE assignment (
	id VARCHAR(32) NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	duedate DATETIME, 
	course_id VARCHAR(128) NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (name), 
	FOREIGN KEY(course_id) REFERENCES course (id)
);
INSERT INTO "assignment" VALUES('c1e6ba9c91864967abd0e156c22629e5','set1',NULL,'survlab');
CREATE TABLE base_cell (
	id VARCHAR(32) NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	notebook_id VARCHAR(32) NOT NULL, 
	type VARCHAR(50), 
	PRIMARY KEY (id), 
	UNIQUE (name, notebook_id, type), 
	FOREIGN KEY(notebook_id) REFERENCES notebook (id)
);
INSERT INTO "base_cell" VALUES('6083ad3f9f6d451c977c3b80430126c5','student-id-answer','429eb01bc7344353a1aefe01ddde7faf','SolutionCell');
INSERT INTO "base_cell" VALUES('8b2a360b7d1740d3a187f9d144ba151f','rate-answer','429eb01bc7344353a1aefe01ddde7faf','SolutionCell');
INSERT INTO "base_cell" VALUES('65e6b29dab8843d58a420b37f2f9da4d','rate','429eb01bc7344353a1aefe01ddde7faf','GradeCell');
INSERT INTO "base_cell" VALUES('d18b68dd7b68421aa31fd6cccb9e904e','mean-answer','429eb01bc7344353a1aefe01ddde7faf','SolutionCell');
INSERT INTO "base_cell" VALUES('e0109427aa354932a9b82eeb649664bd','mean','429eb01bc7344353a1aefe01ddde7faf','GradeCell');
INSERT INTO "base_cell" VALUES('e43f2bc9e2194751bfa4ae1d227a528a','pick-answer','429eb01bc7344353a1aefe01ddde7faf','SolutionCell');
INSERT INTO "base_cell" VALUES('b666dd2ee32444248f32e14f676dece0','pick','429eb01bc7344353a1aefe01ddde7faf','GradeCell');
INSERT INTO "base_cell" VALUES('08df2af0ba1846c6a9e2486c5a9645f8','essay','429eb01bc7344353a1aefe01ddde7faf','GradeCell');
INSERT INTO "base_cell" VALUES('afe30ed12786488cb0c0e958aa2beec9','essay','429eb01bc7344353a1aefe01ddde7faf','SolutionCell');
CREATE TABLE comment (
	id VARCHAR(32) NOT NULL, 
	notebook_id VARCHAR(32), 
	cell_id VARCHAR(32), 
	auto_comment TEXT, 
	manual_comment TEXT, 
	PRIMARY KEY (id), 
	UNIQUE (cell_id, notebook_id), 
	FOREIGN KEY(notebook_id) REFERENCES submitted_notebook (id), 
	FOREIGN KEY(cell_id) REFERENCES base_cell (id)
);
INSERT INTO "comment" VALUES('1743957798654e3290c9f2c17321e3df','bec83643b43b449599a63d2b0c4373a4','6083ad3f9f6d451c977c3b80430126c5',NULL,NULL);
INSERT INTO "comment" VALUES('542772870db142b1b5f3a935b2cbdb1a','bec83643b43b449599a63d2b0c4373a4','8b2a360b7d1740d3a187f9d144ba151f',NULL,NULL);
INSERT INTO "comment" VALUES('429fd0b6dc1d4167941d5a240a146967','bec83643b43b449599a63d2b0c4373a4','d18b68dd7b68421aa31fd6cccb9e904e',NULL,NULL);
INSERT INTO "comment" VALUES('858081ccc07c426bb5639c8c499eccae','bec83643b43b449599a63d2b0c4373a4','e43f2bc9e2194751bfa4ae1d227a528a',NULL,NULL);
INSERT INTO "comment" VALUES('98cd76a5def049f6b4446aae8326d429','bec83643b43b449599a63d2b0c4373a4','afe30ed12786488cb0c0e958aa2beec9',NULL,'Well argued.');
INSERT INTO "comment" VALUES('192a55f8ca2345fcb5526298ac3835fc','11afa9d175e847cc9c87c4d0d0061499','6083ad3f9f6d451c977c3b80430126c5',NULL,NULL);
INSERT INTO "comment" VALUES('b22f7c764a73401294b8513edbe39805','11afa9d175e847cc9c87c4d0d0061499','8b2a360b7d1740d3a187f9d144ba151f',NULL,NULL);
INSERT INTO "comment" VALUES('e13e710107ad4d47bbdf4ac5e89e080a','11afa9d175e847cc9c87c4d0d0061499','d18b68dd7b68421aa31fd6cccb9e904e',NULL,NULL);
INSERT INTO "comment" VALUES('82f7c29f9bae438d85759df9a2063d84','11afa9d175e847cc9c87c4d0d0061499','e43f2bc9e2194751bfa4ae1d227a528a',NULL,NULL);
INSERT INTO "comment" VALUES('0c4cb1b112574c1e84ef21bf246958ac','11afa9d175e847cc9c87c4d0d0061499','afe30ed12786488cb0c0e958aa2beec9',NULL,NULL);
INSERT INTO "comment" VALUES('3499ce9836a94753b2b6918827168d71','0f569519e23340d980643985b96638b8','6083ad3f9f6d451c977c3b80430126c5',NULL,NULL);
INSERT INTO "comment" VALUES('71811827e403487fb3692d7a5282ab22','0f569519e23340d980643985b96638b8','8b2a360b7d1740d3a187f9d144ba151f',NULL,NULL);
INSERT INTO "comment" VALUES('ce1e3b2a0fba47c2ae951fdb30e2cb53','0f569519e23340d980643985b96638b8','d18b68dd7b68421aa31fd6cccb9e904e',NULL,NULL);
INSERT INTO "comment" VALUES('3e018738043049be9f0586fd25f3f976','0f569519e23340d980643985b96638b8','e43f2bc9e2194751bfa4ae1d227a528a',NULL,NULL);
INSERT INTO "comment" VALUES('266a76525a7d4a2cb497d921745207b7','0f569519e23340d980643985b96638b8','afe30ed12786488cb0c0e958aa2beec9',NULL,NULL);
CREATE TABLE course (
	id VARCHAR(128) NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (id)
);
INSERT INTO "course" VALUES('survlab');
CREATE TABLE grade (
	id VARCHAR(32) NOT NULL, 
	notebook_id VARCHAR(32), 
	cell_id VARCHAR(32), 
	auto_score FLOAT, 
	manual_score FLOAT, 
	extra_credit FLOAT, 
	needs_manual_grade BOOLEAN NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (cell_id, notebook_id), 
	FOREIGN KEY(notebook_id) REFERENCES submitted_notebook (id), 
	FOREIGN KEY(cell_id) REFERENCES base_cell (id)
);
INSERT INTO "grade" VALUES('862f2bad83284e4eb58dcba26a83533c','bec83643b43b449599a63d2b0c4373a4','65e6b29dab8843d58a420b37f2f9da4d',1.0,NULL,NULL,0);
INSERT INTO "grade" VALUES('92fdde2066904fd89d41c18c0f1096f7','bec83643b43b449599a63d2b0c4373a4','e0109427aa354932a9b82eeb649664bd',1.0,NULL,NULL,0);
INSERT INTO "grade" VALUES('4bf2df8296e34a70b5bf44d149f96b30','bec83643b43b449599a63d2b0c4373a4','b666dd2ee32444248f32e14f676dece0',1.0,NULL,NULL,0);
INSERT INTO "grade" VALUES('f192c4ca4cc346358a3285816feeb715','bec83643b43b449599a63d2b0c4373a4','08df2af0ba1846c6a9e2486c5a9645f8',NULL,3.0,NULL,0);
INSERT INTO "grade" VALUES('b63966d83d3e4dd380ca8a3ed6b1f0d6','11afa9d175e847cc9c87c4d0d0061499','65e6b29dab8843d58a420b37f2f9da4d',1.0,NULL,NULL,0);
INSERT INTO "grade" VALUES('1aee2cdd659441e3b7e6a24a6fb9b61f','11afa9d175e847cc9c87c4d0d0061499','e0109427aa354932a9b82eeb649664bd',0.0,NULL,NULL,0);
INSERT INTO "grade" VALUES('0e34c07cf15643a087afc35c0450f1f1','11afa9d175e847cc9c87c4d0d0061499','b666dd2ee32444248f32e14f676dece0',0.0,NULL,NULL,0);
INSERT INTO "grade" VALUES('7d3ec119eb1849b29b8d9635d0503182','11afa9d175e847cc9c87c4d0d0061499','08df2af0ba1846c6a9e2486c5a9645f8',0.0,NULL,NULL,0);
INSERT INTO "grade" VALUES('3d1ec0e18d6c4226825938aac1f65989','0f569519e23340d980643985b96638b8','65e6b29dab8843d58a420b37f2f9da4d',1.0,NULL,NULL,0);
INSERT INTO "grade" VALUES('97d49f001e8a4f2a9919613c5060f004','0f569519e23340d980643985b96638b8','e0109427aa354932a9b82eeb649664bd',1.0,NULL,NULL,0);
INSERT INTO "grade" VALUES('61fa47b19eae459fa0f1e0666e870e87','0f569519e23340d980643985b96638b8','b666dd2ee32444248f32e14f676dece0',0.0,NULL,NULL,0);
INSERT INTO "grade" VALUES('469fbc0fc81447a484b42ceb8067ace6','0f569519e23340d980643985b96638b8','08df2af0ba1846c6a9e2486c5a9645f8',0.0,NULL,NULL,0);
CREATE TABLE grade_cells (
	id VARCHAR(32) NOT NULL, 
	max_score FLOAT NOT NULL, 
	cell_type VARCHAR(8) NOT NULL, 
	PRIMARY KEY (id), 
	FOREIGN KEY(id) REFERENCES base_cell (id)
);
INSERT INTO "grade_cells" VALUES('65e6b29dab8843d58a420b37f2f9da4d',1.0,'code');
INSERT INTO "grade_cells" VALUES('e0109427aa354932a9b82eeb649664bd',1.0,'code');
INSERT INTO "grade_cells" VALUES('b666dd2ee32444248f32e14f676dece0',1.0,'code');
INSERT INTO "grade_cells" VALUES('08df2af0ba1846c6a9e2486c5a9645f8',4.0,'markdown');
CREATE TABLE notebook (
	id VARCHAR(32) NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	assignment_id VARCHAR(32), 
	kernelspec VARCHAR(1024), 
	PRIMARY KEY (id), 
	UNIQUE (name, assignment_id), 
	FOREIGN KEY(assignment_id) REFERENCES assignment (id)
);
INSERT INTO "notebook" VALUES('429eb01bc7344353a1aefe01ddde7faf','set1','c1e6ba9c91864967abd0e156c22629e5','{"display_name": "Python 3", "language": "python", "name": "python3"}');
CREATE TABLE solution_cells (
	id VARCHAR(32) NOT NULL, 
	PRIMARY KEY (id), 
	FOREIGN KEY(id) REFERENCES base_cell (id)
);
INSERT INTO "solution_cells" VALUES('6083ad3f9f6d451c977c3b80430126c5');
INSERT INTO "solution_cells" VALUES('8b2a360b7d1740d3a187f9d144ba151f');
INSERT INTO "solution_cells" VALUES('d18b68dd7b68421aa31fd6cccb9e904e');
INSERT INTO "solution_cells" VALUES('e43f2bc9e2194751bfa4ae1d227a528a');
INSERT INTO "solution_cells" VALUES('afe30ed12786488cb0c0e958aa2beec9');
CREATE TABLE source_cell (
	id VARCHAR(32) NOT NULL, 
	name VARCHAR(128) NOT NULL, 
	cell_type VARCHAR(8) NOT NULL, 
	locked BOOLEAN NOT NULL, 
	source TEXT, 
	checksum VARCHAR(128), 
	notebook_id VARCHAR(32), 
	PRIMARY KEY (id), 
	UNIQUE (name, notebook_id), 
	FOREIGN KEY(notebook_id) REFERENCES notebook (id)
);
CREATE TABLE student (
	id VARCHAR(128) NOT NULL, 
	first_name VARCHAR(128), 
	last_name VARCHAR(128), 
	email VARCHAR(128), 
	lms_user_id VARCHAR(128), 
	PRIMARY KEY (id)
);
INSERT INTO "student" VALUES('Ann-Lee_11',NULL,NULL,NULL,NULL);
INSERT INTO "student" VALUES('Ann-Lee_12',NULL,NULL,NULL,NULL);
INSERT INTO "student" VALUES('Imke-Varrow_13',NULL,NULL,NULL,NULL);
CREATE TABLE submitted_assignment (
	id VARCHAR(32) NOT NULL, 
	assignment_id VARCHAR(32), 
	student_id VARCHAR(128), 
	timestamp DATETIME, 
	extension DATETIME, 
	PRIMARY KEY (id), 
	UNIQUE (assignment_id, student_id), 
	FOREIGN KEY(assignment_id) REFERENCES assignment (id), 
	FOREIGN KEY(student_id) REFERENCES student (id)
);
INSERT INTO "submitted_assignment" VALUES('67662e573cc947be98d5455c2a88d993','c1e6ba9c91864967abd0e156c22629e5','Ann-Lee_11',NULL,NULL);
INSERT INTO "submitted_assignment" VALUES('b562d898039f49b7ae0aa777a92dbc53','c1e6ba9c91864967abd0e156c22629e5','Ann-Lee_12',NULL,NULL);
INSERT INTO "submitted_assignment" VALUES('d191220563e34d608b56116d36363050','c1e6ba9c91864967abd0e156c22629e5','Imke-Varrow_13',NULL,NULL);
CREATE TABLE submitted_notebook (
	id VARCHAR(32) NOT NULL, 
	assignment_id VARCHAR(32), 
	notebook_id VARCHAR(32), 
	flagged BOOLEAN, 
	late_submission_penalty FLOAT, 
	PRIMARY KEY (id), 
	UNIQUE (notebook_id, assignment_id), 
	FOREIGN KEY(assignment_id) REFERENCES submitted_assignment (id), 
	FOREIGN KEY(notebook_id) REFERENCES notebook (id)
);
INSERT INTO "submitted_notebook" VALUES('bec83643b43b449599a63d2b0c4373a4','67662e573cc947be98d5455c2a88d993','429eb01bc7344353a1aefe01ddde7faf',0,NULL);
INSERT INTO "submitted_notebook" VALUES('11afa9d175e847cc9c87c4d0d0061499','b562d898039f49b7ae0aa777a92dbc53','429eb01bc7344353a1aefe01ddde7faf',0,NULL);
INSERT INTO "submitted_notebook" VALUES('0f569519e23340d980643985b96638b8','d191220563e34d608b56116d36363050','429eb01bc7344353a1aefe01ddde7faf',0,NULL);
CREATE TABLE task_cells (
	id VARCHAR(32) NOT NULL, 
	max_score FLOAT NOT NULL, 
	cell_type VARCHAR(8) NOT NULL, 
	PRIMARY KEY (id), 
	FOREIGN KEY(id) REFERENCES base_cell (id)
);
COMMIT;
