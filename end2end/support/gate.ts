import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";

type State = "open" | "closed" | "stalling";

/** A TCP relay, which makes the server behind it seem down or stuck while that keeps its data. */
export class Gate {
  readonly port: number;
  private current: State = "open";
  private readonly sockets = new Set<Socket>();

  private constructor(
    private readonly server: Server,
    host: string,
    behind: number,
  ) {
    this.port = (server.address() as AddressInfo).port;
    server.on("connection", (socket) => {
      this.keep(socket);
      if (this.current === "closed") socket.resetAndDestroy();
      if (this.current !== "open") return;
      const onward = this.keep(connect(behind, host)).on("error", () => socket.destroy());
      socket.pipe(onward).pipe(socket);
    });
  }

  static async start(host: string, behind: number): Promise<Gate> {
    const server = createServer().listen(0, host);
    await once(server, "listening");
    return new Gate(server, host, behind);
  }

  /** Also cuts what is under way. */
  set state(state: State) {
    this.current = state;
    for (const socket of this.sockets) socket.destroy();
  }

  private keep(socket: Socket): Socket {
    this.sockets.add(socket);
    return socket.on("error", () => socket.destroy()).on("close", () => this.sockets.delete(socket));
  }

  async stop(): Promise<void> {
    this.state = "closed";
    await once(this.server.close(), "close");
  }
}
