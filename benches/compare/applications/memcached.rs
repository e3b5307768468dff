//! A private memcached, and clients that check each byte that it returns.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Context, Result, bail, ensure};
use nix::unistd::{Uid, User};

use super::job::{Job, number_after, sample};
use crate::sample::Sample;

const CLIENTS: u64 = 4;
/// All clients use the same keys, and so the same locks.
const KEYS: u64 = 100;
/// A request sets one key in this many, and then gets them all.
const GETS_PER_SET: u64 = 10;

/// An operation is the setting or getting of one key. The CPU time is the server's alone.
pub fn serve(job: &Job) -> Result<Sample> {
    let folder = tempfile::tempdir_in(&job.workspace.folder)?;
    let port_file = folder.path().join("port");
    // As root it insists on being told a user.
    let user = User::from_uid(Uid::effective())?.map_or("nobody".to_owned(), |user| user.name);
    // Port -1 takes any that is free.
    let mut command = job.command("--listen=127.0.0.1 --port=-1 --udp-port=0 --threads=4")?;
    command.args(["--user", &user]);
    let server = (job.launcher).start(command.env("MEMCACHED_PORT_FILENAME", &port_file))?;
    let limit = job.launcher.limit;
    let Some(listening) = wait_for_file(&port_file, limit) else {
        server.finish(limit).context("memcached did not listen")?;
        bail!("memcached ended without listening");
    };
    let port = number_after(&listening, "TCP INET:")? as u16;

    let load = Exchange::new(1);
    load.repeat(port, 1, limit)?;
    let (mixed, requests) = (Exchange::new(GETS_PER_SET), job.workspace.scaled(6000));
    let began = Instant::now();
    thread::scope(|scope| {
        let start = |_| scope.spawn(|| mixed.repeat(port, requests, limit));
        let clients: Vec<_> = (0..CLIENTS).map(start).collect();
        (clients.into_iter()).try_for_each(|client| client.join().expect("clients do not panic"))
    })?;
    let elapsed = began.elapsed();

    // Asked to stop, it would first wait for its one-second clock.
    let cpu = nix::time::clock_getcpuclockid(server.pid())?.now()?;
    let operations = CLIENTS * requests * (KEYS + KEYS / GETS_PER_SET);
    Ok(sample(operations, elapsed, cpu.into()))
}

fn wait_for_file(file: &Path, limit: Duration) -> Option<String> {
    let began = Instant::now();
    while began.elapsed() < limit {
        // The file appears whole, by a rename.
        if let Ok(text) = fs::read_to_string(file) {
            return Some(text);
        }
        thread::sleep(Duration::from_millis(2));
    }
    None
}

/// A pipelined request, and the only right answer to it.
struct Exchange {
    request: String,
    answer: String,
}

impl Exchange {
    fn new(set_every: u64) -> Self {
        let (mut request, mut get, mut answer) = (String::new(), "get".to_owned(), String::new());
        for key in 0..KEYS {
            let value = format!("{key:032}");
            if key % set_every == 0 {
                request += &format!("set key{key} 0 0 {} noreply\r\n{value}\r\n", value.len());
            }
            get += &format!(" key{key}");
            answer += &format!("VALUE key{key} 0 {}\r\n{value}\r\n", value.len());
        }
        Self {
            request: request + &get + "\r\n",
            answer: answer + "END\r\n",
        }
    }

    fn repeat(&self, port: u16, times: u64, limit: Duration) -> Result<()> {
        let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(limit))?;
        let mut answer = vec![0; self.answer.len()];
        for _ in 0..times {
            stream.write_all(self.request.as_bytes())?;
            (stream.read_exact(&mut answer)).context("memcached's answer was cut short")?;
            ensure!(
                answer == self.answer.as_bytes(),
                "memcached answered wrongly"
            );
        }
        Ok(())
    }
}
