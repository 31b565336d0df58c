//! What only the tokio streams have: cancellation, and sharing a thread.

use std::future::poll_fn;
use std::io::ErrorKind;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use cubic_tcp::net::Interface;
use cubic_tcp::net::tokio::{RawSocket, TcpListener, TcpStream, drain};
use cubic_tcp::{Bytes, Config, Listen};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::task::{JoinSet, yield_now};
use tokio::time::timeout;

use super::rig::{BRIEF, KERNEL, OURS, PATIENCE, back_to_back};
use crate::harness::pattern;

async fn pair() -> (Interface, TcpStream, TcpStream) {
    let (near, far) = back_to_back(|_| false);
    let listener = TcpListener::bind(&far, Listen::port(7)).unwrap();
    let stream = TcpStream::connect(&near, (KERNEL, 7).into()).await.unwrap();
    (near, stream, listener.accept().await.unwrap().0)
}

/// Polls `future` once, and cancels it if it is not done.
async fn once<T>(future: impl Future<Output = T>) -> Poll<T> {
    let mut future = pin!(future);
    let poll = poll_fn(|cx| Poll::Ready(future.as_mut().poll(cx))).await;
    yield_now().await;
    poll
}

#[tokio::test]
async fn reads_and_writes_that_are_cancelled_at_every_wait_lose_nothing() {
    let (interface, near, mut far) = pair().await;
    let mut data = Bytes::from(pattern(4 << 20));
    assert!(timeout(BRIEF, near.write_bytes(&mut data)).await.is_err());
    let write = async move {
        while once(near.write_bytes(&mut data)).await.is_pending() {}
        drop(near);
        drain(&interface).await.unwrap();
    };
    let mut received = Vec::new();
    let read =
        async { while !matches!(once(far.read_buf(&mut received)).await, Poll::Ready(Ok(0))) {} };
    timeout(PATIENCE, async { tokio::join!(write, read) })
        .await
        .unwrap();
    assert!(received == pattern(4 << 20));
}

#[tokio::test(flavor = "multi_thread")]
async fn several_tasks_accept_and_many_streams_take_turns() {
    let (near, far) = back_to_back(|_| false);
    let listener = Arc::new(TcpListener::bind(&far, Listen::port(7)).unwrap());
    let mut tasks = JoinSet::new();
    for _ in 0..50 {
        let (listener, near) = (listener.clone(), near.clone());
        tasks.spawn(async move {
            let (mut reader, mut writer) = tokio::io::split(listener.accept().await.unwrap().0);
            tokio::io::copy(&mut reader, &mut writer).await.unwrap();
        });
        tasks.spawn(async move {
            let mut stream = TcpStream::connect(&near, (KERNEL, 7).into()).await.unwrap();
            for round in 0..100 {
                stream.write_u8(round).await.unwrap();
                assert_eq!(stream.read_u8().await.unwrap(), round);
            }
        });
    }
    timeout(PATIENCE, tasks.join_all()).await.unwrap();
}

#[tokio::test]
async fn a_stream_that_is_always_ready_lets_other_tasks_run() {
    let (_interface, mut near, _far) = pair().await;
    let other = tokio::spawn(async {});
    for _ in 0..1000 {
        near.write_u8(0).await.unwrap();
    }
    assert!(other.is_finished());
}

#[test]
fn a_cancelled_wait_leaves_no_waker_behind() {
    struct Task;
    impl Wake for Task {
        fn wake(self: Arc<Self>) {}
    }
    let (interface, _tunnel) = Interface::with_tunnel(Config::new([OURS])).unwrap();
    let listener = TcpListener::bind(&interface, Listen::port(7)).unwrap();
    let task = Arc::new(Task);
    let mut accept = Box::pin(listener.accept());
    for _ in 0..3 {
        let waker = Waker::from(task.clone());
        assert!(
            accept
                .as_mut()
                .poll(&mut Context::from_waker(&waker))
                .is_pending()
        );
    }
    assert_eq!(Arc::strong_count(&task), 2);
    drop(accept);
    assert_eq!(Arc::strong_count(&task), 1);
}

#[tokio::test]
async fn a_failed_link_wakes_every_task() {
    let (interface, tunnel) = Interface::with_tunnel(Config::new([OURS])).unwrap();
    let listener = TcpListener::bind(&interface, Listen::port(7)).unwrap();
    let (raw, mut tasks) = (RawSocket::new(&interface), JoinSet::new());
    tasks.spawn(async move { listener.accept().await.map(drop) });
    tasks.spawn(async move { raw.recv().await.map(drop) });
    tasks.spawn(async move {
        TcpStream::connect(&interface, (KERNEL, 7).into())
            .await
            .map(drop)
    });
    assert!(timeout(BRIEF, tasks.join_next()).await.is_err());
    drop(tunnel);
    for outcome in timeout(PATIENCE, tasks.join_all()).await.unwrap() {
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::NetworkDown);
    }
}
