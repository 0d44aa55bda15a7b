mod infer;
mod load;
mod mock;
mod schema;
