package typeloom;

import com.esotericsoftware.kryo.Kryo;
import com.esotericsoftware.kryo.KryoException;
import com.esotericsoftware.kryo.Serializer;
import com.esotericsoftware.kryo.io.Input;
import com.esotericsoftware.kryo.io.Output;
import com.google.protobuf.Message;
import org.apache.thrift.TBase;
import org.apache.thrift.TDeserializer;
import org.apache.thrift.TException;
import org.apache.thrift.TSerializer;

/** What a job on Flink 2 has in place of chill. The raw types let this compile with either Kryo. */
@SuppressWarnings({"rawtypes", "unchecked"})
public final class OwnSerializers {
    private OwnSerializers() {}

    private static void put(byte[] bytes, Output out) {
        out.writeInt(bytes.length, true);
        out.writeBytes(bytes);
    }

    public static final class Protobuf extends Serializer {
        @Override
        public void write(Kryo kryo, Output out, Object message) {
            put(((Message) message).toByteArray(), out);
        }

        @Override
        public Object read(Kryo kryo, Input in, Class type) {
            try {
                return type.getMethod("parseFrom", byte[].class).invoke(null, in.readBytes(in.readInt(true)));
            } catch (ReflectiveOperationException e) {
                throw new KryoException(e);
            }
        }
    }

    public static final class Thrift extends Serializer {
        @Override
        public void write(Kryo kryo, Output out, Object struct) {
            try {
                put(new TSerializer().serialize((TBase) struct), out);
            } catch (TException e) {
                throw new KryoException(e);
            }
        }

        @Override
        public Object read(Kryo kryo, Input in, Class type) {
            try {
                var struct = (TBase) type.getConstructor().newInstance();
                new TDeserializer().deserialize(struct, in.readBytes(in.readInt(true)));
                return struct;
            } catch (ReflectiveOperationException | TException e) {
                throw new KryoException(e);
            }
        }
    }
}
