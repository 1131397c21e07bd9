//! A DataLink server on loopback that keeps what it is sent. The tests of `decim live` use it too.

use std::io::{self, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};

#[derive(Default)]
pub(crate) struct Store {
    /// The header of each WRITE, and its record.
    pub(crate) writes: Vec<(String, Vec<u8>)>,
    /// While it has this many, it hangs up on any more.
    pub(crate) fails_at: Option<usize>,
    pub(crate) is_read_only: bool,
}

pub(crate) struct DataLink {
    pub(crate) address: SocketAddr,
    store: Arc<Mutex<Store>>,
}

impl DataLink {
    pub(crate) fn start() -> Self {
        let (listener, store) =
            (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<Mutex<Store>>::default());
        let server = Self { address: listener.local_addr().unwrap(), store: store.clone() };
        std::thread::spawn(move || {
            listener.incoming().flatten().for_each(|stream| _ = serve(&stream, &store))
        });
        server
    }

    pub(crate) fn store(&self) -> MutexGuard<'_, Store> {
        self.store.lock().unwrap()
    }
}

fn serve(mut stream: &TcpStream, store: &Mutex<Store>) -> io::Result<()> {
    let mut reader = BufReader::new(stream);
    let mut take = |count: usize| {
        let mut bytes = vec![0; count];
        reader.read_exact(&mut bytes).map(|()| bytes)
    };
    loop {
        let length = take(3)?[2];
        let header = String::from_utf8(take(length.into())?).unwrap();
        let (reply, message) = match header.split(' ').collect::<Vec<_>>()[..] {
            ["ID", ..] => ("ID DataLink test :: DLPROTO:1.0 PACKETSIZE:512 WRITE", ""),
            ["WRITE", _, _, _, "A", size] => {
                let (record, mut store) = (take(size.parse().unwrap())?, store.lock().unwrap());
                if store.fails_at == Some(store.writes.len()) {
                    return Ok(());
                }
                if store.is_read_only {
                    ("ERROR 0 13", "no permission")
                } else {
                    store.writes.push((header, record));
                    ("OK 1 0", "")
                }
            }
            _ => panic!("{header}"),
        };
        stream.write_all(
            &[b"DL", &[reply.len() as u8][..], reply.as_bytes(), message.as_bytes()].concat(),
        )?;
    }
}
