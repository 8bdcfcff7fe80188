using System.Text.Encodings.Web;
using FlowGuard.Configuration;
using FlowGuard.Supervision;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;

namespace FlowGuard.Service;

/// <summary>Builds and runs the host. Nothing else refers to hosting, so other commands never load it.</summary>
internal static class ServiceHost
{
    // Time to commit and leave the group after draining. The Kafka client can wait for ever for brokers that are down.
    private static readonly TimeSpan Leaving = TimeSpan.FromSeconds(5);

    public static void Run(ServiceRequest request)
    {
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(new() { ContentRootPath = AppContext.BaseDirectory });
        AddLogs(builder.Logging, request.Settings.Service);
        builder.Services
            .Configure<HostOptions>(options => options.ShutdownTimeout = request.Settings.Service.DrainTimeout + Leaving)
            .AddSingleton(request)
            .AddSingleton(services => services.GetRequiredService<ILoggerFactory>().CreateLogger("flowguard"))
            .AddSingleton<RuleReloader>()
            .AddSingleton(services => new Lifetime(
                request.StopAtEnd,
                request.Settings.Service.DrainTimeout,
                services.GetRequiredService<IHostApplicationLifetime>().StopApplication))
            .AddSingleton<InputHealth>()
            .AddSingleton<Health>()
            .AddSingleton<Resources>()
            .AddSingleton<Worker>()
            .AddHostedService(services => services.GetRequiredService<RuleReloader>())
            .AddHostedService(services => services.GetRequiredService<Worker>());
        IHost host = builder.Build();
        Worker worker = host.Services.GetRequiredService<Worker>();
        Lifetime lifetime = host.Services.GetRequiredService<Lifetime>();
        Resources resources = host.Services.GetRequiredService<Resources>();
        host.Start();
        host.WaitForShutdown();
        if (worker.ExecuteTask is { IsCompleted: false })
            Abandon(host);
        else
            host.Dispose();
        lifetime.Failure?.Throw();
        if (resources.Senders.LostOutput is { } cause)
            throw new IOException($"{cause}; the undelivered alerts stay in the checkpoint, for the next start");
    }

    // The worker is still inside a client, so only the logs can be closed.
    private static void Abandon(IHost host)
    {
        host.Services.GetRequiredService<ILogger>().StoppedUnanswered();
        foreach (ILoggerProvider logs in host.Services.GetServices<ILoggerProvider>())
            logs.Dispose();
    }

    private static void AddLogs(ILoggingBuilder logs, ServiceSettings settings)
    {
        logs.SetMinimumLevel((LogLevel)settings.LogLevel).AddFilter("Microsoft", LogLevel.Critical);
        logs.AddConsole(options => options.LogToStandardErrorThreshold = LogLevel.Trace);
        if (settings.LogFormat == LogFormat.Json || (settings.LogFormat == LogFormat.Auto && Console.IsErrorRedirected))
        {
            logs.AddJsonConsole(options => (options.TimestampFormat, options.UseUtcTimestamp, options.JsonWriterOptions) =
                (TextLogFormatter.Timestamp, true, new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }));
        }
        else
        {
            logs.AddConsole(options => options.FormatterName = TextLogFormatter.FormatName)
                .Services.AddSingleton<ConsoleFormatter>(new TextLogFormatter());
        }
    }
}
