//! Runs a plan on the cluster, and takes its rows as they come.

use std::collections::VecDeque;

use arrow_array::RecordBatch;
use arrow_ipc::reader::StreamReader;
use proto::command::CommandType;
use proto::execute_plan_request::{RequestOption, request_option};
use proto::execute_plan_response::ResponseType;
use proto::plan::OpType;
use proto::relation::RelType;
use proto::release_execute_request::{Release, ReleaseAll};
use spark_connect_proto as proto;
use tonic::Streaming;

use super::cluster::Link;
use super::files::append;
use crate::{Error, ErrorKind, Result, Rows};

pub(super) fn relation(kind: RelType) -> proto::Relation {
    proto::Relation { common: None, rel_type: Some(kind) }
}

pub(super) fn sql(text: String) -> proto::Relation {
    relation(RelType::Sql(proto::Sql { query: text, ..Default::default() }))
}

/// A running plan. Its end is a message of its own, so a broken stream never passes for a whole one.
pub(super) struct Results {
    operation: String,
    /// None once the end has come.
    stream: Option<Streaming<proto::ExecutePlanResponse>>,
    last_response: Option<String>,
    batches: VecDeque<RecordBatch>,
}

impl Link {
    fn start(&self, plan: OpType) -> Result<Results> {
        let (cluster, operation) = (&self.cluster, uuid::Uuid::new_v4().to_string());
        let option = request_option::RequestOption::ReattachOptions(proto::ReattachOptions {
            reattachable: true,
        });
        let request = proto::ExecutePlanRequest {
            session_id: self.session.clone(),
            user_context: cluster.user(),
            operation_id: Some(operation.clone()),
            plan: Some(proto::Plan { op_type: Some(plan) }),
            client_type: cluster.agent(),
            request_options: vec![RequestOption { request_option: Some(option) }],
            ..Default::default()
        };
        let stream =
            self.call(cluster.client().execute_plan(cluster.request(request)))?.into_inner();
        Ok(Results {
            operation,
            stream: Some(stream),
            last_response: None,
            batches: VecDeque::new(),
        })
    }

    pub(super) fn query(&self, text: String) -> Result<Results> {
        self.start(OpType::Root(sql(text)))
    }

    pub(super) fn fetch(&self, text: String) -> Result<Rows> {
        self.query(text)?.next_rows(self, usize::MAX, true)
    }

    pub(super) fn command(&self, command: CommandType) -> Result<()> {
        let mut results =
            self.start(OpType::Command(proto::Command { command_type: Some(command) }))?;
        results.next_rows(self, usize::MAX, true).map(drop)
    }

    pub(super) fn execute(&self, text: String) -> Result<()> {
        self.command(CommandType::SqlCommand(proto::SqlCommand {
            input: Some(sql(text)),
            ..Default::default()
        }))
    }
}

impl Results {
    /// At most `limit` rows, and none only at the end. Unless it `fills`, it gives what has come.
    pub(super) fn next_rows(&mut self, link: &Link, limit: usize, fills: bool) -> Result<Rows> {
        link.stop.check()?;
        let mut rows = Rows::default();
        while rows.len() < limit {
            let Some(batch) = self.batches.pop_front() else {
                if self.stream.is_none() || !(fills || rows.is_empty()) {
                    break;
                }
                self.receive(link)?;
                continue;
            };
            if rows.is_empty() {
                rows = Rows::new(batch.num_columns());
            }
            let count = batch.num_rows().min(limit - rows.len());
            append(&batch.slice(0, count), &mut rows)?;
            if count < batch.num_rows() {
                self.batches.push_front(batch.slice(count, batch.num_rows() - count));
            }
        }
        Ok(rows)
    }

    fn receive(&mut self, link: &Link) -> Result<()> {
        let Some(stream) = &mut self.stream else { return Ok(()) };
        let Some(response) = link.call(stream.message())? else { return self.reattach(link) };
        self.last_response = Some(response.response_id);
        match response.response_type {
            Some(ResponseType::ArrowBatch(batch)) => {
                let batches =
                    StreamReader::try_new(&batch.data[..], None).and_then(Iterator::collect);
                let batches: Vec<_> = batches.map_err(|error| {
                    Error::new(
                        ErrorKind::Engine,
                        format!("Spark sent rows that cannot be read: {error}"),
                    )
                })?;
                self.batches.extend(batches);
            }
            Some(ResponseType::ResultComplete(_)) => self.close(link)?,
            _ => {}
        }
        Ok(())
    }

    /// The server ends a stream every few minutes, and expects to be asked for the rest.
    fn reattach(&mut self, link: &Link) -> Result<()> {
        let cluster = &link.cluster;
        let request = proto::ReattachExecuteRequest {
            session_id: link.session.clone(),
            user_context: cluster.user(),
            operation_id: self.operation.clone(),
            last_response_id: self.last_response.clone(),
            ..Default::default()
        };
        let response = link.call(cluster.client().reattach_execute(cluster.request(request)))?;
        self.stream = Some(response.into_inner());
        Ok(())
    }

    /// Stops the plan if it still runs, and lets the server forget its rows.
    pub(super) fn close(&mut self, link: &Link) -> Result<()> {
        if self.stream.take().is_none() {
            return Ok(());
        }
        let cluster = &link.cluster;
        let request = proto::ReleaseExecuteRequest {
            session_id: link.session.clone(),
            user_context: cluster.user(),
            operation_id: self.operation.clone(),
            release: Some(Release::ReleaseAll(ReleaseAll {})),
            ..Default::default()
        };
        link.call(cluster.client().release_execute(cluster.request(request))).map(drop)
    }
}
