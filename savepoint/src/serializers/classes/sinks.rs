//! Flink 1.x's two-phase-commit sinks, of which `FlinkKafkaProducer` is one.

use super::*;
use crate::serializers::SINK_FUNCTION_STATE_CLASS;
use crate::serializers::embedding::{NULLABLE, REQUIRED};

#[rustfmt::skip]
pub(super) const ALL: &[JavaSnapshot] = &[
    class(flink!("streaming.api.functions.sink.TwoPhaseCommitSinkFunction$StateSerializerSnapshot"), SnapshotBody::ReadOnly(sink_state)),
    class(flink!("streaming.connectors.kafka.FlinkKafkaProducer$TransactionStateSerializer$TransactionStateSerializerSnapshot"), SnapshotBody::Empty(kafka_transaction)),
    class(flink!("streaming.connectors.kafka.FlinkKafkaProducer$ContextStateSerializer$ContextStateSerializerSnapshot"), SnapshotBody::Empty(kafka_context)),
    class(flink!("streaming.connectors.kafka.FlinkKafkaProducer$NextTransactionalIdHintSerializer$NextTransactionalIdHintSerializerSnapshot"), SnapshotBody::Empty(next_id_hint)),
];

fn sink_state(input: &mut SnapshotReader<'_, '_>) -> Result<TypeInformation> {
    let mut may_be_null = false;
    let nested = input.composite(|version, input| {
        may_be_null = match version {
            2 | 3 => version == 3,
            _ => expect_version(version, 4).and_then(|()| Ok(input.r.byte()? != 0))?,
        };
        Ok(())
    })?;
    let [handle, context] = &nested[..] else { return Err(wrong_nesting()) };
    let transaction = record(
        flink!("streaming.api.functions.sink.TwoPhaseCommitSinkFunction$TransactionHolder"),
        [("handle", handle), ("transactionStartTime", &Types::long())],
    );
    let presence = if may_be_null { NULLABLE } else { REQUIRED };
    let pending = Embedding::PendingTransaction.with_schema(presence, optional(&transaction));
    Ok(record(
        SINK_FUNCTION_STATE_CLASS,
        [
            ("pendingTransaction", &pending),
            ("pendingCommitTransactions", &Types::list(transaction)),
            ("context", &optional(context)),
        ],
    ))
}

fn transactional_id() -> TypeInformation {
    Embedding::ModifiedUtf8.around(Types::string())
}

fn kafka_transaction() -> TypeInformation {
    record(
        flink!("streaming.connectors.kafka.FlinkKafkaProducer$KafkaTransactionState"),
        [
            ("transactionalId", &optional(&transactional_id())),
            ("producerId", &Types::long()),
            ("epoch", &Types::short()),
        ],
    )
}

fn kafka_context() -> TypeInformation {
    record(
        flink!("streaming.connectors.kafka.FlinkKafkaProducer$KafkaTransactionContext"),
        [("transactionalIds", &Types::list(transactional_id()))],
    )
}

fn next_id_hint() -> TypeInformation {
    record(
        flink!("streaming.connectors.kafka.FlinkKafkaProducer$NextTransactionalIdHint"),
        [("nextFreeTransactionalId", &Types::long()), ("lastParallelism", &Types::int())],
    )
}
