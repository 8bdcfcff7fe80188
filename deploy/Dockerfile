# From the root of the checkout: docker build -f deploy/Dockerfile -t flowguard .
FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
# With a linker the program is published as native code, for any processor of the image's architecture.
RUN apt-get update && apt-get install -y --no-install-recommends clang zlib1g-dev
WORKDIR /source
COPY . .
RUN dotnet publish src/FlowGuard -c Release --self-contained -p:PublishAot=true -o /app

FROM mcr.microsoft.com/dotnet/runtime-deps:10.0
RUN install -d -o "$APP_UID" -g "$APP_UID" /var/lib/flowguard
COPY --from=build /app /opt/flowguard
ENV FLOWGUARD__SERVICE__STATE=/var/lib/flowguard \
    FLOWGUARD__SERVICE__HTTP=0.0.0.0:8642
USER $APP_UID
VOLUME /var/lib/flowguard
EXPOSE 8642
ENTRYPOINT ["/opt/flowguard/flowguard"]
CMD ["run"]
