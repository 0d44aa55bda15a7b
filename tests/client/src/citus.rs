use std::hash::{BuildHasher, RandomState};

use crate::{Cluster, Connection};

const SETTINGS: &[&str] = &[
    "shared_preload_libraries = citus",
    "citus.enable_statistics_collection = off",
    "citus.node_conninfo = 'sslmode=disable'",
    "citus.local_hostname = '127.0.0.1'",
    "citus.shard_count = 4",
    "client_min_messages = error",
];

/// A coordinator and two workers on loopback, with gt installed.
pub struct Citus {
    pub coordinator: Cluster,
    pub workers: [Cluster; 2],
}

impl Citus {
    pub fn start() -> Self {
        let [coordinator, workers @ ..] = [(); 3].map(|()| Cluster::on_loopback(SETTINGS));
        let password = format!("{:x}", RandomState::new().hash_one(coordinator.port()));
        for node in workers.iter().chain([&coordinator]) {
            let db = node.connect("postgres");
            db.run(&format!("ALTER ROLE postgres PASSWORD '{password}'; CREATE EXTENSION citus"));
            db.run(&format!(
                "INSERT INTO pg_dist_authinfo VALUES (0, 'postgres', 'password={password}')"
            ));
        }
        let db = coordinator.connect("postgres");
        db.run(&format!("SELECT citus_set_coordinator_host('127.0.0.1', {})", coordinator.port()));
        for worker in &workers {
            db.run(&format!("SELECT citus_add_node('127.0.0.1', {})", worker.port()));
        }
        db.run("CREATE EXTENSION gt");
        Self { coordinator, workers }
    }

    pub fn connect(&self) -> Connection {
        self.coordinator.connect("postgres")
    }

    /// Connects to a graph over a shop's tables, all in the given schema. Each of 8 tenants has this
    /// many customers, and five times as many purchases.
    pub fn shop(&self, schema: &str, customers: u32, is_distributed: bool) -> Connection {
        let db = self.connect();
        db.run(&format!("CREATE SCHEMA {schema}; SET search_path = {schema}, public"));
        db.run(SHOP_TABLES);
        for table in ["customer", "purchase", "note", "refers"].iter().filter(|_| is_distributed) {
            db.run(&format!("SELECT create_distributed_table('{table}', 'tenant')"));
        }
        db.run(&SHOP_ROWS.replace("$n", &customers.to_string()));
        db.run("ANALYZE customer, purchase, note, refers");
        db.run(&format!("SELECT gt_adopt('{schema}')"));
        db.define(SHOP_RULES);
        db
    }
}

const SHOP_TABLES: &str = "
    CREATE TABLE customer (tenant int, id int, blocked boolean, PRIMARY KEY (tenant, id));
    CREATE TABLE purchase (
        tenant int, id int, customer_id int, total int, held boolean,
        PRIMARY KEY (tenant, id), FOREIGN KEY (tenant, customer_id) REFERENCES customer);
    CREATE TABLE note (
        tenant int, id bigserial, purchase_id int,
        PRIMARY KEY (tenant, id), FOREIGN KEY (tenant, purchase_id) REFERENCES purchase);
    CREATE TABLE refers (
        tenant int, a int, b int, PRIMARY KEY (tenant, a, b),
        FOREIGN KEY (tenant, a) REFERENCES customer, FOREIGN KEY (tenant, b) REFERENCES customer);
    CREATE INDEX ON purchase (tenant, customer_id);
    CREATE INDEX ON note (tenant, purchase_id);
    CREATE INDEX ON refers (tenant, b)";

const SHOP_ROWS: &str = "
    INSERT INTO customer SELECT t, i, (i + t) % 30 = 0 FROM generate_series(1, 8) t, generate_series(1, $n) i;
    INSERT INTO purchase SELECT t, i, i % ($n - 20) + 1, i % 500, false
        FROM generate_series(1, 8) t, generate_series(1, 5 * $n) i;
    INSERT INTO refers SELECT t, i, i + 1 FROM generate_series(1, 8) t, generate_series(1, $n / 2) i";

const SHOP_RULES: &str = "
    rule Hold {
      match (p:purchase)-[:customer]->(c) where c.blocked and not p.held
      forbid (:note)-[:purchase]->(p)
      set p.held = true
    }
    rule Remark { match (p:purchase)-[:customer]->(c)-[:refers]->() where p.total < 40 create (:note)-[:purchase]->(p) }
    rule Return { match (c:customer)-[:refers]->(d) forbid (d)-[:refers]->(c) create (d)-[:refers]->(c) }
    rule Forget { match (c:customer) forbid (:purchase)-[:customer]->(c) forbid (c)-[:refers]-() delete c }";
