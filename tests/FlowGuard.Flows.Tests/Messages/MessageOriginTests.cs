using System.Text;
using FlowGuard.Flows.Messages;

namespace FlowGuard.Flows.Tests.Messages;

public sealed class MessageOriginTests
{
    private const long Received = 1_741_947_360;
    private static readonly MessageOrigin Router = new(Address.Parse("192.0.2.9"), Received * EventTime.Second);

    private static readonly byte[][] Messages =
    [
        Encoding.UTF8.GetBytes($$"""{"time_received_ns":{{Received}}000000000,"sampler_address":"192.0.2.9"}"""),
        Encoding.UTF8.GetBytes($$"""{ "note": "x", "SamplerAddress" : "192.0.2.9", "TimeReceived": {{Received}} }"""),
        Protobuf.Encode((1, 4L), (2, Received), (11, new byte[] { 192, 0, 2, 9 })),
        Protobuf.Framed(Protobuf.Encode((1, 4L), (11, new byte[] { 192, 0, 2, 9 }), (110, Received * 1_000_000_000))),
    ];

    [Fact]
    public void Each_form_of_goflow2_names_its_exporter_and_other_messages_name_none()
    {
        Assert.All(Messages, message => Assert.Equal(Router, MessageOrigin.Of(message)));
        Assert.Equal(default, MessageOrigin.Of("""{"start":1,"my_sampler_address":"192.0.2.9"}"""u8));
    }

    [Fact]
    public void A_damaged_message_gives_no_error_and_no_impossible_time()
    {
        var random = new Random(1);
        for (int round = 0; round < 20_000; round++)
        {
            byte[] whole = Messages[round % Messages.Length], message = whole[..random.Next(1, whole.Length + 1)];
            message[random.Next(message.Length)] = (byte)random.Next(256);
            Assert.InRange(MessageOrigin.Of(message).Received, 0, EventTime.Latest);
        }
    }
}
